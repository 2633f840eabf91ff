"""The network that a fit returns."""

import math
import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from thavc.errors import check_positive, warn
from thavc.network.dense import dense
from thavc.network.probabilities import moved_cutoffs, with_unit_variances
from thavc.network.record import Record, reach_of
from thavc.resources import require_memory
from thavc.solvers.path import Estimate

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd
    from matplotlib.axes import Axes

    from thavc.files.atomic import FilePath
    from thavc.solvers.glasso import GlassoFit

_SPARSE_PRECISION = (
    "estimate.to_sparse() is the sparse one of the standardised data, and partial_correlations "
    "holds the edges"
)


@dataclass(frozen=True, eq=False, repr=False)
class Network(Record):
    """The direct dependencies between the variables `names`.

    Attributes
    ----------
    names, n_samples
        The variables, in the order of every matrix here, and the number of samples.
    r, threshold
        The selected penalty, and the magnitude that a scaled entry must exceed to be an edge. With
        a posterior, an edge also needs the probability ``settings["min_probability"]``.
    stop, converged
        Why the rule stopped where it did, and whether the solver reached its tolerance.
    settings
        How the network was made, in plain values: method, rule, scaling, C, lam and so on.
    trace
        The penalties that the rule visited, with its score at each.
    estimate
        The selected, unthresholded precision matrix of the standardised data. With a posterior,
        its partial correlations are the posterior means.
    correlations, stability
        For each off-diagonal entry of `estimate`: the sample correlation, and the share of
        subsamples in which it was an edge (None unless asked for).
    location, scale
        The mean and the standard deviation of each variable, after any transform.
    effective_n
        How many independent, complete samples the data are worth. It is None for a network stored
        by a release that did not record it.
    edge_columns, node_columns
        Further named values, for each off-diagonal entry of `estimate` and for each variable.
        `edges`, `nodes`, the exports, the saved file and the report carry whatever is here.
    findings, call
        What was seen in the data and what was done about it. From `auto` there is also the call
        of `thav` that gives the same graph.
    ranking_stability
        Under `stability`, for each measure of `nodes`: the largest share of the samples that can
        be dropped while 95% of the refits still correlate with it by 0.7.
    sampling
        With a posterior, how it was sampled: whether the likelihood was `exact`, the number of
        `chains` and of their `sweeps`, their `r_hat`, and whether they `agreed`. Otherwise empty.
    annotations, source
        What the data file says of the variables, as a DataFrame indexed by their names, and the
        file's base name. Either is None unless the table came from `read_table` and has it.
    """

    @cached_property
    def precision(self) -> NDArray[np.float64]:
        """The selected fit before thresholding: dense, and in the data's own units.

        Refinement and `fdr` select a graph and no matrix, so such a network has that of `refit`.
        With a posterior, it has the posterior means of all pairs as its partial correlations, and
        its inverse has the data's variances.
        """
        if self._is_graph_alone and not self.sampling:
            return self.refit().precision
        d = len(self.names)
        with dense("the precision matrix", d, _SPARSE_PRECISION):
            require_memory((32 if self.sampling else 8) * d * d, d)
        fit, scale = self.estimate, self.scale
        if self.sampling:
            return with_unit_variances(fit) / np.outer(scale, scale)
        values = fit.values / scale[fit.rows] / scale[fit.cols]
        return Estimate(fit.diagonal / scale / scale, fit.rows, fit.cols, values).toarray()

    def with_lambda(self, lam: float) -> "Network":
        """Return the network at the threshold `lam`·C·r, without a new fit."""
        lam = check_positive("lam", lam)
        rule = self.settings.get("rule", "av")
        if self.sampling:
            raise ValueError(
                "the posterior chose this network's edges; for more or fewer, use with_cutoffs "
                "(--min-probability, --min-size)"
            )
        if rule != "av":
            raise ValueError(f"lam belongs to the rule 'av'; this network was chosen by {rule!r}")
        if self.settings.get("refine"):
            raise ValueError("a refined network has no threshold; fit again with the new lam")
        if self.settings.get("fdr"):
            raise ValueError("the tests chose this network's edges; fit again with another fdr")
        settings = {**self.settings, "lam": lam}
        if self.stability is not None and lam != self.settings["lam"]:
            counted_at = settings.setdefault("stability_lam", self.settings["lam"])
            if lam != counted_at:
                warnings.warn(
                    f"stability was counted at lam={counted_at:g}; fit again to count it "
                    f"at lam={lam:g}",
                    stacklevel=2,
                )
        net = replace(self, threshold=lam * settings["C"] * self.r, settings=settings)
        if lam == self.settings["lam"]:
            return net
        return net._without_intervals_of_nodes()

    def with_cutoffs(
        self, min_probability: float | None = None, min_size: float | None = None
    ) -> "Network":
        """Return the graph of the same posterior at other cutoffs, without a new fit.

        Parameters
        ----------
        min_probability : float, optional
            The least probability of an edge. A fit has 0.5: more likely than not.
        min_size : float, optional
            The absolute partial correlation that an edge must exceed. A fit has the mean over all
            pairs, up to 0.05, or half a standard error if that is larger. It is the `threshold`.

        Returns
        -------
        Network
            With the same estimates, probabilities and intervals. A cutoff that is not given stays.

        Examples
        --------
        >>> import thavc
        >>> X = thavc.simulate.sample(thavc.simulate.make_precision(20, seed=0), 80, seed=1)
        >>> net = thavc.thav(X, posterior=True)
        >>> sure = net.with_cutoffs(min_probability=0.95)
        >>> bool(sure.edges().probability.min() >= 0.95), sure.n_edges < net.n_edges
        (True, True)
        """
        settings, size, spelt = moved_cutoffs(self, min_probability, min_size)
        if (settings, size) == (dict(self.settings), self.threshold):
            return self
        if self.stability is not None:
            warn("stability was counted at the cutoffs of the fit, and is not counted again")
        call = self.call and f"{self.call}.with_cutoffs({spelt})"
        net = replace(self, settings=settings, threshold=size, call=call)
        return net._without_intervals_of_nodes()

    def _without_intervals_of_nodes(self) -> "Network":
        columns = {k: x for k, x in self.node_columns.items() if not k.endswith(("_low", "_high"))}
        return replace(self, node_columns=columns, ranking_stability={})

    def pairs(self, pairs: Any = None) -> "pd.DataFrame":
        """Return a row for each of these pairs of names, edges or not, or for all pairs.

        With a posterior, the columns and their values are those of `edges`. A saved network holds
        all pairs of up to 316 variables, and beyond that the more probable ones.

        With ``inference=True`` alone, the partial correlations are not shrunk. That needs the
        samples, which a saved or pickled network does not hold.
        """
        from thavc.network.pairs import table_of_pairs

        return table_of_pairs(self, pairs)

    def detectable(self, power: float = 0.8) -> float:
        """Return the weakest partial correlation that these samples would show with this `power`.

        To be shown is to pass the tests at the network's `fdr`, or else at 0.05.
        """
        return reach_of(self).weakest(power)

    def samples_needed(self, partial_correlation: float, power: float = 0.8) -> int:
        """Return how many rows like these would show an edge of this strength with this `power`."""
        reach = reach_of(self)
        return math.ceil(reach.needed(partial_correlation, power) * self.n_samples / reach.n)

    def refit(self) -> "GlassoFit":
        """Return the maximum-likelihood Gaussian model with exactly this graph's zeros.

        Its `precision` and `covariance` are positive definite, free of shrinkage, and in the
        data's own units; its mean is `location`. If the graph fits the samples exactly, there is
        no such model, and a ValueError says why.
        """
        from thavc.solvers.refit import refit

        kept, fit = self._kept, self.estimate
        with dense("the model on the graph", fit.d, "partial_correlations is sparse"):
            model = refit(
                fit.d, fit.rows[kept], fit.cols[kept], self.correlations[kept], self.names
            )
        units = np.outer(self.scale, self.scale)
        return replace(
            model, precision=model.precision / units, covariance=model.covariance * units
        )

    def to_networkx(self, annotations: Any = None) -> "nx.Graph":
        """Return a graph of all the variables, with the columns of `annotations` on its nodes.

        They join the network's own annotations, and replace any of the same name.
        An edge has `partial_correlation`, its magnitude as `weight`, `sign`, and its other columns.
        """
        from thavc.network.graphs import to_networkx

        return to_networkx(self, annotations)

    def export(
        self, path: "FilePath", *, matrix: str | None = None, annotations: Any = None
    ) -> None:
        """Write the network for another program, in the format that the file's ending names.

        .csv, .tsv, .txt (each also with .gz), .xlsx and .parquet hold the edge table or, with
        `matrix`, the square matrix of "adjacency", "partial_correlations" or another column, such
        as "stability". .graphml and .gexf hold the graph, with `annotations` on its nodes.
        """
        from thavc.network.export import export

        export(self, path, matrix=matrix, annotations=annotations)

    def save(self, path: "FilePath") -> None:
        """Write the whole result, settings included, for `thavc.load` to read back."""
        from thavc.network.saving import save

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
        """Draw the "network", "path", "entries", "heatmap", "intervals" or "centrality".

        It returns the axes, and says under them what the picture leaves out.

        Parameters
        ----------
        annotations
            A table (or its path) with a row for each variable, or a mapping from names to values.
            It joins the network's own annotations.
        color_by, label_by, size_by
            A column of the annotations or of `nodes`, such as "community" or "strength".
        layout
            "communities" (the default), "spring", "circle", or "groups" of `color_by`.
        min_weight, max_q, top
            Draw only the edges with at least this absolute partial correlation, with at most this
            q-value, or this many of the strongest. Of a very large graph, `top` is 5,000.
        sign_colors
            Two colours, for positive and negative edges, or "blue-orange", "qgraph" or "grey".
        figsize
            The width and height of a new figure, in inches. By default it grows with the graph.
        **options
            The network also takes those of `thavc.plot.draw_network`, and "centrality" a `measure`.
        """
        from thavc.plot.figures import plot

        return plot(self, kind, ax=ax, annotations=annotations, color_by=color_by, **options)

    def __repr__(self) -> str:
        from thavc.network.summary import one_line

        return one_line(self)

    def _repr_html_(self) -> str:
        from thavc.network.summary import as_html

        return as_html(self)
