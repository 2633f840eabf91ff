"""`thavc fit`: a table in, a network out.

The numerical libraries are imported inside the functions, so that `--help` needs none of them.
"""

import gzip
import os
import sys
import zlib
from typing import TYPE_CHECKING, Any

import click

from thavc.cli import options
from thavc.wording import counted, listed, quoted

if TYPE_CHECKING:
    import pandas as pd

    from thavc.network.result import Network

_EXAMPLES = """\b
Examples:
  thavc fit samples.csv -o edges.csv
  thavc fit counts.tsv --transform clr,npn --report report.html --save net.thavc
  thavc fit net.thavc --lam 0.5 -o more-edges.csv
"""


class _Narrator:
    """Says what was done: on standard output, or on standard error if results go there."""

    def __init__(self, quiet: bool, stdout_is_taken: bool) -> None:
        self._quiet = quiet
        self._stream = sys.stderr if stdout_is_taken else sys.stdout
        self._lines: list[str] = []

    def say(self, *lines: str) -> None:
        self._lines += lines
        # In a pipe the lines wait, so that an error stands alone and a closed pipe costs no file.
        if self._stream.isatty():
            self.flush()

    def flush(self) -> None:
        if self._lines and not self._quiet:
            encoding = self._stream.encoding or "utf-8"
            text = "\n".join(self._lines).encode(encoding, "backslashreplace").decode(encoding)
            click.echo(text, self._stream)
        self._lines = []


@click.command(
    "fit",
    cls=options.SectionedCommand,
    params=[option for section in options.SECTIONS.values() for option in section],
    epilog=_EXAMPLES,
)
@click.argument("data")
def command(data: str, quiet: bool | None, **values: Any) -> None:
    """Estimate the network of direct dependencies between the columns of DATA.

    DATA has one sample a row: CSV or TSV (also compressed, or - for standard input), xlsx,
    Parquet or npy. It may also be a result from --save, to write again or with another --lam.

    If nothing else is asked for, the edges go to standard output as CSV.
    """
    from thavc.cli.outputs import Outputs

    outputs = Outputs(**options.given(values, options.WRITING))
    # The shell may have redirected a file to standard input.
    outputs.check(inputs=["/dev/stdin" if data == "-" else data, values["truth"]])
    narrator = _Narrator(bool(quiet), outputs.uses_stdout)
    if _is_saved_network(data):
        net = _load(data, values)
        narrator.say(f"read {data}: a saved network of {_size(net.n_samples, len(net.names))}")
        annotations = outputs.read_annotations(net.names)
    else:
        table = _read(data, values)
        narrator.say(*_describe_table(data, table, values["n_samples"]))
        annotations = outputs.read_annotations(list(table.columns))
        net = _fit(table, values, progress=not quiet)
        if (net.n_samples, len(net.names)) != (values["n_samples"] or len(table), table.shape[1]):
            narrator.say(f"used {_size(net.n_samples, len(net.names))}")
    narrator.say(_describe_network(net))
    outputs.write(net, annotations)
    if files := [path for path in outputs.paths if path != "-"]:
        narrator.say(f"wrote {listed(files)}")
    narrator.flush()


def _is_saved_network(path: str) -> bool:
    # A pipe can be read only once.
    if not os.path.isfile(path):
        return False
    try:
        with gzip.open(path) if path.lower().endswith(".gz") else open(path, "rb") as handle:
            start = handle.read(256)
    except (OSError, EOFError, zlib.error):
        return False
    return path.lower().endswith(".thavc") or (start[:1] == b"{" and b'"thavc-network"' in start)


def _load(path: str, values: dict[str, Any]) -> "Network":
    from thavc.network.storage import load

    for option in (*options.READING, *options.PREPARING, *options.FITTING, *options.OTHER_RULES):
        if option.name != "lam" and options.given(values, [option]):
            raise ValueError(
                f"{path} is a saved network, of which only --lam can be changed; "
                f"{option.opts[0]} needs a new fit from the samples"
            )
    net = load(path)
    return net if values["lam"] is None else net.with_lambda(values["lam"])


def _read(path: str, values: dict[str, Any]) -> "pd.DataFrame":
    from thavc.files.read import read_table

    reading = options.given(values, options.READING)
    if reading.pop("no_header", False):
        if "header" in reading:
            raise ValueError("--header-line and --no-header contradict each other; give one")
        reading["header"] = False
    return read_table(path, **reading)


def _fit(table: "pd.DataFrame", values: dict[str, Any], progress: bool) -> "Network":
    from thavc.fit import select

    settings = options.given(values, options.PREPARING, options.FITTING, options.OTHER_RULES)
    if settings.pop("drop_constant", False):
        settings["transform"] = ("drop-constant", *values["transform"])
    if "truth" in settings:
        settings["truth"] = _read_truth(settings["truth"])
    return select(table, progress=progress, **settings)


def _read_truth(path: str) -> Any:
    from thavc.files.read import read_table

    truth = read_table(path)
    return truth.to_numpy() if truth.columns[0] == "V1" else truth


def _size(n: int, d: int) -> str:
    return f"{counted(n, 'sample')} of {counted(d, 'variable')}"


def _describe_table(path: str, table: "pd.DataFrame", n_samples: int | None) -> list[str]:
    n, d = table.shape
    what = _size(n, d) if n_samples is None else f"the matrix of {_size(n_samples, d)}"
    source = "standard input" if path == "-" else path
    headline = f"read {source}: {what} ({listed(map(quoted, table.columns), 3)})"
    return [headline, *(f"  {note}" for note in table.attrs["notes"])]


def _describe_network(net: "Network") -> str:
    threshold = f", threshold {net.threshold:.4g}" if net.threshold else ""
    refined = ", then refined" if net.settings.get("refine") else ""
    return (
        f"found {counted(net.n_edges, 'edge')} at r = {net.r:.4g}{threshold}{refined} "
        f"(stop: {net.stop})"
    )
