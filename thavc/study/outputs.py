"""The files that are derived from a study's records, and written afresh by every run."""

from pathlib import Path

import pandas as pd

from thavc.files.atomic import atomic_write
from thavc.files.text import as_text
from thavc.plot.canvas import save_figure
from thavc.study import published
from thavc.study.experiment import Experiment
from thavc.study.results import CLOCKS, Results
from thavc.study.tables import latex, markdown, tabulate

_DPI = 150


def write_outputs(experiment: Experiment, results: Results) -> None:
    """Write the tidy CSV files, each table in Markdown and LaTeX, and the figures."""
    write_csv(results.scores, results.folder / "results.csv")
    write_csv(results.timings, results.folder / "timings.csv")
    notes, pages = results.notes(), dict[str, str]()
    for table in experiment.tables:
        scores = results.scores
        if clocks := [clock for clock in CLOCKS if clock in table.scores and clock not in scores]:
            scores = scores.merge(results.timings[["seed", "method", *clocks]], how="left")
        parts = tabulate(table, scores), _caption(table.caption or experiment.title, results), notes
        pages |= {f"{table.name}.md": markdown(*parts), f"{table.name}.tex": latex(*parts)}
    if len(compared := published.compare(results)):
        pages["paper.md"] = markdown(published.side_by_side(compared), published.LEGEND, notes)
    for name, text in pages.items():
        with atomic_write(results.folder / name) as file:
            file.write(text)
    if experiment.figures is not None and results.scores["error"].isna().any():
        for stem, figure in experiment.figures(results):
            save_figure(figure, results.folder / f"{stem}.png", dpi=_DPI)
            # The layout is settled now; working it out again would double the cost.
            figure.set_layout_engine("none")
            save_figure(figure, results.folder / f"{stem}.pdf")


def _caption(title: str, results: Results) -> str:
    caption = title.rstrip(".") + "."
    if (count := results.plan["repetitions"]) > 1:
        caption += f" Mean (standard deviation) of {count} repetitions."
    for method in results.plan["methods"]:
        if method["repetitions"] < count:
            caption += f" {method['label']} ran on the first {method['repetitions']} only."
    return caption


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write `frame` so that a spreadsheet runs none of its text as a formula."""
    guarded = frame.rename(columns=as_text)
    for title in guarded.select_dtypes(exclude=["number", "bool"]):
        guarded[title] = [as_text(v) if isinstance(v, str) else v for v in guarded[title]]
    with atomic_write(path) as file:
        guarded.to_csv(file, index=False, lineterminator="\n")
