"""Python's options as the command line spells them."""

import ast
import re
import shlex
from typing import TYPE_CHECKING, Any

from thavc.cli import options

if TYPE_CHECKING:
    from thavc.network.result import Network

_OPTION = re.compile(r'\b(transform|missing|time|outliers|factors)=(?:"([\w,:.-]*)"|(\d+))')
_CODES = re.compile(r"""\bna_values=((?:"[^"]*"|'[^']*'|[^()'"])+?)(?=\)|\.$)""")
_CHOSEN = ("transform", "drop_constant", "missing", "time", "outliers", "factors")
_FROM_SETTINGS = ("na_values", "adaptive", "inference", "posterior")


def as_flags(finding: str) -> str:
    text = _OPTION.sub(lambda x: f"--{x[1]}\N{NO-BREAK SPACE}{x[2] or x[3]}", finding)
    text = _CODES.sub(_codes_as_flags, text)
    return text.replace("nodes() has", "--nodes FILE writes")


def _codes_as_flags(option: re.Match[str]) -> str:
    from thavc.data.codes import as_codes

    try:
        words = as_codes(ast.literal_eval(option[1])).words
    except (ValueError, SyntaxError):
        return option[0]
    return " ".join(f"--na-values\N{NO-BREAK SPACE}{shlex.quote(word)}" for word in words)


def explicit_command(data: str, values: dict[str, Any], net: "Network") -> str:
    """Return the `thavc fit` that has the user's options and those that `auto` chose."""
    words = ["thavc", "fit", data]
    for option in (*options.OF_A_FIT, *options.CUTOFFS):
        value = values[str(option.name)]
        if option.name in (*_CHOSEN, *_FROM_SETTINGS) or value in (None, ()):
            continue
        if isinstance(value, bool):
            words.append((option.opts if value else option.secondary_opts)[0])
        else:
            value = ",".join(map(str, value)) if isinstance(value, list) else value
            words += (
                str(w) for x in (value if option.multiple else [value]) for w in (option.opts[0], x)
            )
    chains = net.settings["transform"] if values["join"] else [",".join(net.settings["transform"])]
    words += (word for chain in chains if chain[-1:] not in "=" for word in ("--transform", chain))
    if (codes := net.settings.get("na_values")) is not None:
        words += (word for text in codes or ["none"] for word in ("--na-values", text))
    for name in _CHOSEN[2:]:
        if f"{name}=" in str(net.call) and (value := net.settings.get(name)):
            words += f"--{name}", str(value)
    words += ["--adaptive"] * (net.settings["refine"] == "adaptive")
    evidence = [f"--{name}" for name in ("posterior", "inference") if name in net.settings]
    return shlex.join(words + evidence[:1])
