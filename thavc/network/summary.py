"""A network in a few words, for a prompt, a notebook or a report."""

from html import escape

import numpy as np

from thavc.files.text import printable
from thavc.network.record import Record, edges_of, reach_of
from thavc.wording import counted

_EDGES_SHOWN = 5
_VALUES_SHOWN = 6


def one_line(net: Record) -> str:
    """The ``repr`` of a network."""
    parts = [counted(len(net.names), "variable"), counted(net.n_edges, "edge"), f"r={net.r:.4g}"]
    parts += [f"threshold={net.threshold:.4g}"] if net.threshold else []
    parts += [f"{key}={net.settings[key]!r}" for key in ("method", "rule") if key in net.settings]
    parts += ["refined"] if net.settings.get("refine") else []
    parts += [counted(len(net.findings), "finding")] if net.findings else []
    parts += [f"stop={net.stop!r}"] + ([] if net.converged else ["NOT CONVERGED"])
    return f"Network({', '.join(parts)})"


def facts(net: Record) -> list[tuple[str, str]]:
    """Headings and what stands beside them."""
    edges, d = edges_of(net), len(net.names)
    negative = int((edges.weights < 0).sum())
    isolated = d - len(np.union1d(edges.rows, edges.cols))
    rows = [
        ("Data", f"{counted(net.n_samples, 'sample')} of {counted(d, 'variable')}"),
        ("Edges", f"{net.n_edges:,} ({net.n_edges - negative:,} positive, {negative:,} negative)"),
        ("Isolated", counted(isolated, "variable")),
        ("Penalty r", f"{net.r:.4g} (stop: {net.stop})"),
    ]
    if net.effective_n not in (None, net.n_samples):
        rows[0] = ("Data", f"{rows[0][1]}, worth {net.effective_n:,} independent ones")
    rows[1:1] = [("Finding", str(finding)) for finding in net.findings]
    if net.threshold:
        rows.append(("Threshold", f"{net.threshold:.4g}"))
    rows += evidence(net)
    if not net.converged:
        rows.append(("Warning", "the solver did not converge, so the edges may be wrong"))
    given = {key: value for key, value in net.settings.items() if _is_set(value)}
    rows.append(("Settings", ", ".join(f"{key}={_brief(given[key])}" for key in given)))
    return rows + ([("Same graph", net.call)] if net.call else [])


def evidence(net: Record) -> list[tuple[str, str]]:
    """What the tests and the subsamples say of the whole network."""
    rows = []
    if "q_value" in net.edge_columns:
        reach = reach_of(net)
        level = reach.fdr
        passing = np.count_nonzero(edges_of(net).columns["q_value"] <= level)
        text = f"{passing:,} of {net.n_edges:,} edges pass at a false discovery rate of {level:g}"
        weakest = f"a partial correlation of {reach.weakest(0.8):.2f} would pass 4 times in 5"
        rows.append(("Tests", f"{text}; {weakest}"))
    if net.ranking_stability:
        shares = (f"{name.replace('_', ' ')} {x:.0%}" for name, x in net.ranking_stability.items())
        rows.append(
            ("Rankings", f"they survive dropping this share of the samples: {', '.join(shares)}")
        )
    return rows


def facts_table(net: Record) -> str:
    """`facts` as an HTML table."""
    return table_of(facts(net))


def table_of(facts: list[tuple[str, str]]) -> str:
    rows = (f"<tr>{_cell(heading, 'th')}{_cell(text)}</tr>" for heading, text in facts)
    return f"<table>{''.join(rows)}</table>"


def as_html(net: Record) -> str:
    """What a notebook shows: the facts and the strongest edges."""
    strongest = _strongest_edges(net) if net.n_edges else ""
    # The classes keep Jupyter's MathJax from reading a name between dollar signs as a formula.
    return (
        '<div class="tex2jax_ignore mathjax_ignore"><strong>thavc network</strong>'
        f"{facts_table(net)}{strongest}</div>"
    )


def _strongest_edges(net: Record) -> str:
    table = net.edges().head(_EDGES_SHOWN)
    lines = ["".join(_cell(column, "th") for column in table.columns)]
    for source, target, *numbers in table.itertuples(index=False):
        lines.append(
            "".join(
                map(
                    _cell,
                    [
                        source,
                        target,
                        *(f"{x:.3f}" if abs(x) >= 1e-3 else f"{x:.1g}" for x in numbers),
                    ],
                )
            )
        )
    rows = "".join(f"<tr>{line}</tr>" for line in lines)
    return f"<strong>Strongest edges</strong><table>{rows}</table>"


def _cell(text: str, tag: str = "td") -> str:
    return f'<{tag} style="text-align:left">{escape(printable(text))}</{tag}>'


def _is_set(value: object) -> bool:
    return value is not None and value is not False and value not in ((), [])


def _brief(value: object) -> str:
    if isinstance(value, list | tuple):
        many = len(value) > _VALUES_SHOWN
        return counted(len(value), "value") if many else " ".join(map(_brief, value))
    return f"{value:.4g}" if isinstance(value, float) else str(value)
