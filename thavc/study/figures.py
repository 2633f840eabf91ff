"""What the figures of experiments share. All are drawn from saved results alone."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from thavc.plot import canvas, draw_network, draw_recovery, layout
from thavc.study.experiment import Figures, Setting
from thavc.study.folder import Key, Record
from thavc.study.results import Results

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SQUARE = (4.2, 4.2)


def stem(setting: Setting) -> str:
    return "-".join(v if isinstance(v, str) else f"{key}{v}" for key, v in setting.items())


def title(setting: Setting) -> str:
    return ", ".join(v if isinstance(v, str) else f"{key} = {v}" for key, v in setting.items())


def panels(count: int, columns: int, size: tuple[float, float]) -> tuple["Figure", list["Axes"]]:
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = canvas.new_figure((size[0] * columns, size[1] * rows + 0.3))
    return figure, [figure.add_subplot(rows, columns, k + 1) for k in range(count)]


def name_panel(ax: "Axes", title: str) -> None:
    ax.set_title(title, size=canvas.FONT_SIZE + 2, **canvas.LITERAL)


def first_repetitions(results: Results) -> Iterator[tuple[Setting, Key, Record]]:
    """Yield each setting with the key of its first repetition and that one's first scores."""
    for number, setting in enumerate(results.plan["settings"], start=1):
        outcomes = results.records[number, 1]["methods"]
        labels = [method["label"] for method in results.plan["methods"]]
        scores = {k: outcomes[k]["rows"][0] for k in labels if "rows" in outcomes[k]}
        if scores:
            yield setting, (number, 1), scores


def recovered_graphs(
    results: Results, pick: Callable[[Record], Sequence[str]] = list, titles: bool = True
) -> Figures:
    """The true graph beside the estimates, whose edges are marked found, missed or false."""
    for setting, key, scores in first_repetitions(results):
        labels = pick(scores)
        truth: Any = results.graph(key)
        figure, (first, *axes) = panels(len(labels) + 1, 3, SQUARE)
        positions = layout(truth)
        shape = truth.astype(bool)
        draw_network(shape, ax=first, positions=positions, drop_isolated=False, legend=False)
        name_panel(first, "true graph")
        for ax, label in zip(axes, labels, strict=True):
            draw_recovery(truth, results.graph(key, label), ax=ax, positions=positions)
            name_panel(ax, f"{label}: F1 = {scores[label]['f1']:.2f}")
        if titles:
            figure.suptitle(title(setting), size=canvas.FONT_SIZE + 4)
        else:
            for ax in figure.axes:
                ax.set_title("")
        yield stem(setting), figure
