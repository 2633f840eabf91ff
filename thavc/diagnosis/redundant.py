"""Columns that others determine, such as a total beside its parts."""

import numpy as np

from thavc.data.chain import Names
from thavc.findings import Finding
from thavc.solvers.path import Estimate
from thavc.wording import named

_LEAST_UNEXPLAINED = 1e-4


def check(refined: Estimate, names: Names) -> list[Finding]:
    """The diagonal of a refined estimate is 1 over the share that the neighbours leave."""
    marked = np.flatnonzero(refined.diagonal * _LEAST_UNEXPLAINED > 1)
    columns = tuple(names[j] for j in marked[np.argsort(-refined.diagonal[marked])])
    seen = f"other columns determine {named('column', columns)}, as parts do their total"
    effect = "that links all of them to each other; remove any total, mean or copy"
    return [Finding("redundant", seen, effect, columns=columns)] if columns else []
