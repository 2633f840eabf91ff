"""SCIO, the sparse column-wise inverse operator (Liu and Luo 2015).

Column j minimises ½ βᵀSβ − βj + r Σ_{i≠j} |βi|, and each pair keeps its smaller entry. A
singular S has no solution for small r, and the path ends there.
"""

from functools import partial

from thavc.solvers.columns import Columns, precisions

estimates = partial(precisions, "scio", Columns.smaller)
