"""What all pictures share: colours, axes, literal text and saving."""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence
from typing import IO, TYPE_CHECKING, Any

from thavc.files.atomic import FilePath, atomic_write
from thavc.files.outputs import check_output, ending_of
from thavc.files.text import printable

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.legend import Legend

PICTURE_ENDINGS = (".png", ".pdf", ".svg")

# Okabe and Ito's colours, which readers with any common colour blindness tell apart.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442")
POSITIVE, NEGATIVE = "#0072B2", "#D55E00"
INK, GREY, PALE = "#222222", "#666666", "#CCCCCC"
DASHES = (0, (2.5, 1.2))
FONT_SIZE = 8

# Without these, matplotlib reads a name such as "$x_$" as a formula.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}

_MISSING_GLYPH = r"Glyph \d+ .*missing from|Matplotlib currently does not support \w+ natively"


def axes_or_new(ax: Axes | None, size: tuple[float, float]) -> Axes:
    """Return `ax`, or the axes of a new pyplot figure of `size` inches."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=size, layout="constrained")[1]


def new_figure(size: tuple[float, float]) -> Figure:
    """A figure that needs no screen and leaves pyplot's state alone."""
    from matplotlib.figure import Figure

    return Figure(figsize=size, layout="constrained")


def shorten(name: object, limit: int = 28) -> str:
    """One line of at most `limit` characters, keeping both ends of the name."""
    text = " ".join(printable(str(name)).split())
    if len(text) <= limit:
        return text
    tail = limit // 2
    return f"{text[: limit - tail - 1]}…{text[-tail:]}"


def name_axes(ax: Axes, x: str, y: str) -> None:
    """Label both axes, and drop the frame's top and right."""
    ax.set_xlabel(x, size=FONT_SIZE + 1, **LITERAL)
    ax.set_ylabel(y, size=FONT_SIZE + 1, **LITERAL)
    ax.tick_params(labelsize=FONT_SIZE)
    ax.yaxis.get_offset_text().set_fontsize(FONT_SIZE)
    ax.spines[["top", "right"]].set_visible(False)


def say_empty(ax: Axes, message: str) -> None:
    """Say why there is nothing to see."""
    ax.set_axis_off()
    ax.text(0.5, 0.5, message, ha="center", va="center", color=GREY, transform=ax.transAxes)


def add_legend(ax: Axes, entries: Sequence[tuple[Artist | None, str]], **options: Any) -> Legend:
    """Add a legend whose labels stay plain text. An entry without a sample is a heading."""
    from matplotlib.lines import Line2D

    handles = [handle or Line2D([], [], visible=False) for handle, _ in entries]
    # matplotlib drops labels that start with "_", so they are filled in afterwards.
    legend = ax.legend(handles, [" "] * len(entries), frameon=False, fontsize=FONT_SIZE, **options)
    for text, (handle, label) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=shorten(label, 48), **LITERAL)
        if handle is None:
            text.set_fontweight("bold")
    return legend


def save_figure(figure: Figure, path: FilePath, *, dpi: int = 300) -> None:
    """Write PNG, PDF or SVG atomically, with text that stays editable."""
    check_output(path, endings=PICTURE_ENDINGS)
    with atomic_write(path, "wb") as handle:
        render(figure, handle, ending_of(path)[1:] or "png", dpi=dpi)


def render(figure: Figure, handle: IO[bytes], ending: str, *, dpi: int = 300) -> None:
    """Write the figure's bytes, which depend neither on the date nor on chance."""
    import matplotlib

    # Journals refuse the Type 3 fonts that matplotlib embeds by default.
    style: Any = {"pdf.fonttype": 42, "svg.fonttype": "none", "svg.hashsalt": "thavc"}
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(ending)
    with matplotlib.rc_context(style), warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", _MISSING_GLYPH)
        figure.savefig(handle, format=ending, dpi=dpi, metadata=undated)
    others = [w.message for w in caught if not re.match(_MISSING_GLYPH, str(w.message))]
    for warning in others:
        warnings.warn(warning, stacklevel=3)
    # An SVG viewer finds its own fonts.
    if len(others) < len(caught) and ending != "svg":
        warnings.warn(
            "the font lacks characters of some names, which show as boxes; write .svg, or set "
            "matplotlib's font.family to a font that has them",
            stacklevel=3,
        )
