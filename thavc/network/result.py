"""The network that a fit returns.

A `Network` is built at the end of calls that take milliseconds, so it stores what the fit had at
hand and derives everything else, imports included, on first use.
"""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from thavc.errors import check_positive
from thavc.resources import require_memory
from thavc.selection.choice import Trace
from thavc.selection.scaling import scaled_values
from thavc.solvers.path import Estimate

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd
    from matplotlib.axes import Axes

    from thavc.files.atomic import FilePath
    from thavc.solvers.glasso import GlassoFit


@dataclass(frozen=True, eq=False)
class Edges:
    """The edges as parallel arrays, the strongest first. `rows` < `cols` index the names."""

    rows: NDArray[np.int32]
    cols: NDArray[np.int32]
    weights: NDArray[np.float64]
    stability: NDArray[np.float64] | None


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """The direct dependencies between the variables `names`.

    Attributes
    ----------
    names, n_samples
        The variables, in the order of every matrix here, and the number of samples.
    r, threshold
        The selected penalty, and the magnitude that a scaled entry must exceed to be an edge.
    stop, converged
        Why the rule stopped where it did, and whether the solver reached its tolerance.
    settings
        How the network was made, in plain values: method, rule, scaling, C, lam and so on.
    trace
        The penalties that the rule visited, with its score at each.
    estimate
        The selected, unthresholded precision matrix of the standardised data.
    correlations, stability
        For each off-diagonal entry of `estimate`: the sample correlation, and the share of
        subsamples in which it was an edge (None unless asked for).
    location, scale
        The mean and the standard deviation of each variable, after any transform.
    """

    names: tuple[str, ...]
    n_samples: int
    r: float
    threshold: float
    stop: str
    converged: bool
    settings: Mapping[str, Any]
    trace: Trace
    estimate: Estimate
    correlations: NDArray[np.float64]
    location: NDArray[np.float64]
    scale: NDArray[np.float64]
    stability: NDArray[np.float64] | None = None

    @cached_property
    def _kept(self) -> NDArray[np.intp]:
        scaled = scaled_values(self.estimate, self.settings["scaling"])
        return np.flatnonzero(np.abs(scaled) > self.threshold)

    @property
    def n_edges(self) -> int:
        """The number of edges."""
        return len(self._kept)

    @cached_property
    def partial_correlations(self) -> sparse.csr_array:
        """−Θij / √(Θii Θjj) on the edges: sparse and symmetric, with an empty diagonal."""
        edges = edges_of(self)
        return symmetric(len(self.names), edges, edges.weights)

    @cached_property
    def adjacency(self) -> sparse.csr_array:
        """Which pairs are edges: sparse, boolean and symmetric, with an empty diagonal."""
        return symmetric(len(self.names), edges_of(self), np.ones(self.n_edges, dtype=bool))

    @cached_property
    def precision(self) -> NDArray[np.float64]:
        """The selected fit before thresholding: dense, and in the data's own units.

        Refinement selects a graph and no matrix, so a refined network has that of `refit`.
        """
        if self.settings.get("refine"):
            return self.refit().precision
        d = len(self.names)
        require_memory(8 * d * d, d)
        fit, scale = self.estimate, self.scale
        values = fit.values / scale[fit.rows] / scale[fit.cols]
        return Estimate(fit.diagonal / scale / scale, fit.rows, fit.cols, values).toarray()

    def edges(self) -> "pd.DataFrame":
        """Return source, target, partial_correlation and any stability, the strongest first."""
        import pandas as pd

        edges, names = edges_of(self), np.array(self.names, dtype=object)
        table = pd.DataFrame({"source": names[edges.rows], "target": names[edges.cols]})
        table["partial_correlation"] = edges.weights
        if edges.stability is not None:
            table["stability"] = edges.stability
        return table

    def with_lambda(self, lam: float) -> "Network":
        """Return the network at the threshold `lam`·C·r, without a new fit."""
        lam = check_positive("lam", lam)
        rule = self.settings.get("rule", "av")
        if rule != "av":
            raise ValueError(f"lam belongs to the rule 'av'; this network was chosen by {rule!r}")
        if self.settings.get("refine"):
            raise ValueError("a refined network has no threshold; fit again with the new lam")
        settings = {**self.settings, "lam": lam}
        if self.stability is not None and lam != self.settings["lam"]:
            counted_at = settings.setdefault("stability_lam", self.settings["lam"])
            if lam != counted_at:
                warnings.warn(
                    f"stability was counted at lam={counted_at:g}; fit again to count it "
                    f"at lam={lam:g}",
                    stacklevel=2,
                )
        return replace(self, threshold=lam * settings["C"] * self.r, settings=settings)

    def refit(self) -> "GlassoFit":
        """Return the maximum-likelihood Gaussian model with exactly this graph's zeros.

        Its `precision` and `covariance` are positive definite, free of shrinkage, and in the
        data's own units; its mean is `location`. If the graph fits the samples exactly, there is
        no such model, and a ValueError says why.
        """
        from thavc.solvers.refit import refit

        kept, fit = self._kept, self.estimate
        model = refit(fit.d, fit.rows[kept], fit.cols[kept], self.correlations[kept], self.names)
        units = np.outer(self.scale, self.scale)
        return replace(
            model, precision=model.precision / units, covariance=model.covariance * units
        )

    def to_networkx(self, annotations: Any = None) -> "nx.Graph":
        """Return a graph of all the variables, with the columns of `annotations` on its nodes.

        An edge has `partial_correlation`, its magnitude as `weight`, `sign`, and any `stability`.
        """
        from thavc.network.graphs import to_networkx

        return to_networkx(self, annotations)

    def export(
        self, path: "FilePath", *, matrix: str | None = None, annotations: Any = None
    ) -> None:
        """Write the network for another program, in the format that the file's ending names.

        .csv, .tsv, .txt (each also with .gz), .xlsx and .parquet hold the edge table or, with
        `matrix`, the square "adjacency", "partial_correlations" or "stability" matrix. .graphml
        and .gexf hold the graph, with the columns of `annotations` on its nodes.
        """
        from thavc.network.export import export

        export(self, path, matrix=matrix, annotations=annotations)

    def save(self, path: "FilePath") -> None:
        """Write the whole result, settings included, for `thavc.load` to read back."""
        from thavc.network.storage import save

        save(self, path)

    def plot(
        self,
        kind: str = "network",
        *,
        ax: "Axes | None" = None,
        annotations: Any = None,
        color_by: str | None = None,
        **options: Any,
    ) -> "Axes":
        """Draw the "network", the "path", the "entries" or the "heatmap", and return the axes.

        `annotations` is a table (or its path) with a row for each variable, or a mapping from
        names to values; `color_by` is the column to colour by. The network also takes the
        options of `thavc.plot.draw_network`.
        """
        from thavc.plot.figures import plot

        return plot(self, kind, ax=ax, annotations=annotations, color_by=color_by, **options)

    def __repr__(self) -> str:
        from thavc.network.summary import one_line

        return one_line(self)

    def _repr_html_(self) -> str:
        from thavc.network.summary import as_html

        return as_html(self)


def edges_of(net: Network) -> Edges:
    """Return the entries of the estimate that clear the threshold."""
    kept, fit = net._kept, net.estimate
    weights = -scaled_values(fit, "partial")
    kept = kept[np.lexsort((fit.cols[kept], fit.rows[kept], -np.abs(weights[kept])))]
    stability = None if net.stability is None else net.stability[kept]
    return Edges(fit.rows[kept], fit.cols[kept], weights[kept], stability)


def symmetric(d: int, edges: Edges, values: NDArray[Any]) -> sparse.csr_array:
    """Return the d × d matrix that has one of `values` on both sides of each edge."""
    ends = np.concatenate([edges.rows, edges.cols]), np.concatenate([edges.cols, edges.rows])
    return sparse.csr_array((np.concatenate([values, values]), ends), shape=(d, d))
