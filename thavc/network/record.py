"""What a fit found, and the tables and matrices that follow from it.

A record is built at the end of calls that take milliseconds, so it stores what the fit had at hand
and derives everything else, imports included, on first use.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from thavc.findings import Findings
from thavc.network.edges import Columns, Edges, symmetric
from thavc.selection.choice import Trace
from thavc.selection.scaling import scaled_values
from thavc.solvers.path import Estimate

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """The part of a `Network` that writers and summaries read. `Network` describes the fields."""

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
    effective_n: int | None = None
    edge_columns: Columns = field(default_factory=dict)
    node_columns: Columns = field(default_factory=dict)
    findings: Findings = Findings()  # noqa: RUF009
    call: str | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle of an earlier release lacks the later fields."""
        self.__dict__.update({"edge_columns": {}, "node_columns": {}, **state})

    @cached_property
    def _kept(self) -> NDArray[np.intp]:
        scaled = scaled_values(self.estimate, self.settings["scaling"])
        required = self.edge_columns.get("required", 0) > 0
        return np.flatnonzero((np.abs(scaled) > self.threshold) | required)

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

    def edges(self) -> "pd.DataFrame":
        """Return source, target, partial_correlation and any other columns, strongest first."""
        import pandas as pd

        edges, names = edges_of(self), np.array(self.names, dtype=object)
        table = pd.DataFrame({"source": names[edges.rows], "target": names[edges.cols]})
        table["partial_correlation"] = edges.weights
        return table.assign(**edges.columns)

    def nodes(self) -> "pd.DataFrame":
        """Return a row for each variable: its name, and what the fit found about it."""
        import pandas as pd

        return pd.DataFrame({"name": np.array(self.names, dtype=object), **self.node_columns})


def edges_of(net: Record) -> Edges:
    """Return the entries of the estimate that clear the threshold."""
    kept, fit = net._kept, net.estimate
    weights = -scaled_values(fit, "partial")
    kept = kept[np.lexsort((fit.cols[kept], fit.rows[kept], -np.abs(weights[kept])))]
    given = {"stability": net.stability, **net.edge_columns}
    columns = {name: values[kept] for name, values in given.items() if values is not None}
    return Edges(fit.rows[kept], fit.cols[kept], weights[kept], columns)


def facts_of_nodes(net: Record) -> list[dict[str, Any]]:
    """Return each variable's columns in plain values."""
    columns = {name: values.tolist() for name, values in net.node_columns.items()}
    return [{name: values[k] for name, values in columns.items()} for k in range(len(net.names))]
