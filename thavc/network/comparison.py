"""The result of comparing groups."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from thavc.correlation.source import Floats
from thavc.evidence.differences import Differences
from thavc.findings import Findings
from thavc.network.result import Network
from thavc.network.summary import cautions, table_of
from thavc.wording import counted, listed, quoted

if TYPE_CHECKING:
    import pandas as pd

    from thavc.files.atomic import FilePath

LEVEL = 0.05
# A pair that is an edge in no network is listed if its q-value is at most this.
_LISTED = 0.2
_RESERVED = ("source", "target", "name", "p_value", "q_value")


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The networks of several groups, and the tests of whether they differ.

    Attributes
    ----------
    networks
        A `Network` for each group, by its label. The edges of the other groups inform its prior.
    common
        The `Network` of all groups together.
    findings, settings
        What was seen in the data and done about it, and the options in plain values.

    Examples
    --------
    >>> import thavc
    >>> truth = thavc.simulate.make_precision(5, "band", low=0.3, high=0.4, seed=0)
    >>> X = thavc.simulate.sample(truth, 400, seed=1)
    >>> result = thavc.compare(X, ["ill", "well"] * 200, permutations=19)
    >>> list(result.networks), result.p_value > 0.05
    (['ill', 'well'], True)
    """

    networks: Mapping[str, Network]
    common: Network
    findings: Findings
    settings: Mapping[str, Any]
    _differences: Differences | None

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the variables."""
        return self.common.names

    @property
    def annotations(self) -> "pd.DataFrame | None":
        """The data file's annotations of the variables."""
        return self.common.annotations

    @property
    def source(self) -> str | None:
        """The base name of the data file."""
        return self.common.source

    @property
    def _tests(self) -> Differences:
        if self._differences is None:
            raise ValueError("with permutations=0 the groups were fitted, but not tested")
        return self._differences

    @property
    def p_value(self) -> float:
        """The p-value of the test of whether the networks differ at all."""
        return self._tests.p_value

    @property
    def strength_p_value(self) -> float:
        """The p-value of the test of whether the `strengths` differ."""
        return self._tests.strength_p_value

    @property
    def strengths(self) -> dict[str, float]:
        """Each group's sum of absolute partial correlations, over the pooled graph's edges."""
        return dict(
            zip(self.networks, (self._tests.strengths.sum(axis=1) / 2).tolist(), strict=True)
        )

    def edges(self, all_pairs: bool = False) -> "pd.DataFrame":
        """Tabulate the differences between the groups by pair, the most significant first.

        Parameters
        ----------
        all_pairs : bool
            List every pair. By default the rows are the edges of any of the networks and the pairs
            with a q-value up to 0.2.

        Returns
        -------
        pandas.DataFrame
            `source`, `target`, each group's partial correlation, `p_value` and `q_value`. The
            q-values are adjusted for all pairs, listed or not.

        Examples
        --------
        >>> import thavc
        >>> truth = thavc.simulate.make_precision(5, "band", low=0.3, high=0.4, seed=0)
        >>> X = thavc.simulate.sample(truth, 400, seed=1)
        >>> result = thavc.compare(X, ["ill", "well"] * 200, permutations=19)
        >>> list(result.edges())
        ['source', 'target', 'ill', 'well', 'p_value', 'q_value']
        """
        tests, names = self._tests, np.array(self.names, dtype=object)
        i, j = np.triu_indices(len(names), 1)
        linked = sum((net.adjacency for net in self.networks.values()), self.common.adjacency)
        table = self._table(
            {"source": names[i], "target": names[j]}, tests.weights, tests.pair_p, tests.pair_q
        )
        if not all_pairs:
            table = table[linked.toarray()[i, j] | (tests.pair_q <= _LISTED)]
        return table.sort_values(["q_value", "p_value"], kind="stable", ignore_index=True)

    def nodes(self) -> "pd.DataFrame":
        """Tabulate the differences between the groups in the strength of each variable.

        Returns
        -------
        pandas.DataFrame
            `name`, each group's strength over the pooled graph's edges, `p_value`, `q_value` and
            the `annotations`.

        Examples
        --------
        >>> import thavc
        >>> truth = thavc.simulate.make_precision(5, "band", low=0.3, high=0.4, seed=0)
        >>> X = thavc.simulate.sample(truth, 400, seed=1)
        >>> result = thavc.compare(X, ["ill", "well"] * 200, permutations=19)
        >>> list(result.nodes())
        ['name', 'ill', 'well', 'p_value', 'q_value']
        """
        from thavc.network.annotations import with_annotations

        tests = self._tests
        table = self._table({"name": list(self.names)}, tests.strengths, tests.node_p, tests.node_q)
        return with_annotations(table, self.annotations)

    def _table(self, names: dict[str, Any], values: Floats, p: Floats, q: Floats) -> "pd.DataFrame":
        import pandas as pd

        clash = any(label in _RESERVED for label in self.networks)
        groups = {
            "group " * clash + label: x for label, x in zip(self.networks, values, strict=True)
        }
        return pd.DataFrame({**names, **groups, "p_value": p, "q_value": q})

    def save(self, path: "FilePath") -> None:
        """Write the whole result, for `thavc.load` to read back.

        Parameters
        ----------
        path : path
            The file to write, such as "result.thavc".

        Examples
        --------
        >>> from pathlib import Path
        >>> from tempfile import TemporaryDirectory
        >>> import thavc
        >>> truth = thavc.simulate.make_precision(5, "band", low=0.3, high=0.4, seed=0)
        >>> X = thavc.simulate.sample(truth, 400, seed=1)
        >>> result = thavc.compare(X, ["ill", "well"] * 200, permutations=19)
        >>> with TemporaryDirectory() as folder:
        ...     path = Path(folder, "groups.thavc")
        ...     result.save(path)
        ...     thavc.load(path).p_value == result.p_value
        True
        """
        from thavc.network.saving import save_comparison

        save_comparison(
            self.networks, self.common, self.findings, self.settings, self._differences, path
        )

    def __repr__(self) -> str:
        sizes = f"{counted(len(self.networks), 'group')}, {counted(len(self.names), 'variable')}"
        if self._differences is None:
            return f"Comparison({sizes}; not tested)"
        differing = np.count_nonzero(self._tests.pair_q <= LEVEL)
        pairs = counted(int(differing), "differing pair")
        return f"Comparison({sizes}; {_verdict(self.p_value)} (p = {self.p_value:.3g}); {pairs})"

    def _repr_html_(self) -> str:
        return f'<div class="tex2jax_ignore mathjax_ignore">{table_of(facts(self))}</div>'


def facts(result: Comparison) -> list[tuple[str, str]]:
    """Return the summary as pairs of a heading and a text."""
    groups = (
        f"{quoted(label)} ({counted(net.n_samples, 'sample')}, {counted(net.n_edges, 'edge')})"
        for label, net in result.networks.items()
    )
    rows = [("Groups", listed(groups)), *(("Finding", str(finding)) for finding in result.findings)]
    nets = result.common, *result.networks.values()
    told = dict.fromkeys(text for net in nets for text in cautions(net))
    rows += [("Caution", f"in at least one of the fits, {text}") for text in told]
    if (tests := result._differences) is None:
        return rows
    count, design = result.settings["permutations"], result.settings["design"]
    basis = f"p = {tests.p_value:.3g}, from {count:,} permutations of {design}"
    strengths = listed(f"{x:.3g} in {quoted(label)}" for label, x in result.strengths.items())
    pairs, nodes = (int(np.count_nonzero(q <= LEVEL)) for q in (tests.pair_q, tests.node_q))
    differing = f"{counted(pairs, 'pair')} and the strength of {counted(nodes, 'variable')} differ"
    differing = differing if pairs or nodes else "no single pair or variable differs"
    return [
        *rows,
        ("Result", f"{_verdict(tests.p_value)} ({basis})"),
        ("Overall strength", f"{strengths} (p = {tests.strength_p_value:.3g})"),
        ("In detail", f"{differing} at a false discovery rate of {LEVEL}"),
    ]


def _verdict(p_value: float) -> str:
    return "the networks differ" if p_value <= LEVEL else "no difference was found"
