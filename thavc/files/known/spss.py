"""SPSS's sav and zsav."""

import re
import signal
import subprocess
import sys
from contextlib import suppress

from thavc.files.known.format import Contents, File, Format
from thavc.files.known.readstat import OPTIONS, read_with

_DATES = re.compile(r"[AEJS]?DATE|[DM]?TIME|QYR|MOYR|WKYR|YMDHMS")
_TRIAL = (
    "import io, sys, pyreadstat; pyreadstat.read_sav("
    "io.BytesIO(sys.stdin.buffer.read()), metadataonly=True, output_format='dict')"
)
# The exit statuses of a bad access to memory, the last on Windows.
_CRASHES = (-signal.SIGSEGV, -signal.SIGABRT, 0xC0000005)


def _recognises(file: File) -> bool:
    return file.content.startswith((b"$FL2@(#)", b"$FL3@(#)")) or (
        file.content.startswith((b"$FL2", b"$FL3")) and b"\0" in file.content[:176]
    )


def _crashes_reader(content: bytes) -> bool:
    """Try the file in a subprocess, since a damaged dictionary can crash pyreadstat."""
    with suppress(OSError):
        if sys.executable and not getattr(sys, "frozen", False):
            # With -c alone, a module in the current folder could stand in for pyreadstat.
            program = f"import sys; sys.path[:] = {[x for x in sys.path if x]!r}; {_TRIAL}"
            trial = subprocess.run(
                [sys.executable, "-c", program], input=content, capture_output=True
            )
            return trial.returncode in _CRASHES
    return False


def _read(file: File) -> Contents:
    if _crashes_reader(file.content):
        raise ValueError("cannot read it as SPSS: the description of its variables is damaged")
    return read_with("read_sav", "SPSS", _DATES, file, user_missing=True)


FORMAT = Format("SPSS", _recognises, _read, options=OPTIONS)
