"""The paper's two networks of real data."""

from functools import partial

from thavc.network.record import edges_of
from thavc.network.result import Network
from thavc.plot import draw_network
from thavc.study import figures
from thavc.study.experiment import Experiment, Figures, Row, Trial
from thavc.study.experiments.datasets import draw_real
from thavc.study.experiments.methods import by_thav, neighbourhoods_by_stars
from thavc.study.results import Results
from thavc.study.tables import Table


def _shape(trial: Trial, net: Network) -> Row:
    edges, groups = edges_of(net), trial.groups
    row = {"edges": net.n_edges, "linked_nodes": len({*edges.rows, *edges.cols}), "r": net.r}
    if groups is not None:
        ends = [(groups[i], groups[j]) for i, j in zip(edges.rows, edges.cols, strict=True)]
        row["edges_across_orders"] = sum(None not in pair and pair[0] != pair[1] for pair in ends)
    return row


def _networks(results: Results) -> Figures:
    """Each method's network, without its isolated nodes."""
    for _, key, scores in figures.first_repetitions(results):
        groups = results.records[key]["groups"]
        names = None if groups else results.records[key]["names"]
        number = [str(key[0])] if key[0] > 1 else []
        for label, row in scores.items():
            figure, (ax,) = figures.panels(1, 1, (9, 7))
            draw_network(results.graph(key, label), names, ax=ax, groups=groups)
            figures.name_panel(ax, f"{label}: {row['edges']} edges")
            words = "".join(c if c.isascii() and c.isalnum() else " " for c in label).split()
            yield "-".join(["network", *number, *words]).lower(), figure


_NEIGHBOURHOODS = {"neighbourhood selection (StARS)": neighbourhoods_by_stars}
_COUNTS = partial(Table, rows=("method",), columns=(), best_of=None, digits=0)
_applied = partial(Experiment, repetitions=1, measure=_shape, figures=_networks, keep_graphs=True)

GUT = _applied(
    "american-gut",
    "The microbial network of the American Gut data",
    [{"transform": "clr,npn"}],
    {"thAV": by_thav, "thAV, λ = 0.5": partial(by_thav, lam=0.5), **_NEIGHBOURHOODS},
    draw=partial(draw_real, data="gut"),
    tables=[_COUNTS(scores=("edges", "linked_nodes", "edges_across_orders"))],
    files=["amgut_counts"],
    annotations=["amgut_taxonomy"],
)
RIBOFLAVIN = _applied(
    "riboflavin",
    "The network of the 100 most variable genes of the riboflavin data",
    [{"transform": "top:100,npn"}],
    {"thAV": by_thav, **_NEIGHBOURHOODS},
    draw=partial(draw_real, data="riboflavin"),
    tables=[_COUNTS(scores=("edges", "linked_nodes"))],
    files=["riboflavin"],
)
EXPERIMENTS = (GUT, RIBOFLAVIN)
