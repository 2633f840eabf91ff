"""Rough estimates whose solver offers more than to sharpen them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from thavc.solvers.path import Estimate


@dataclass(frozen=True, eq=False, slots=True, repr=False)
class Skipping(Estimate):
    """The solver may skip points while the AV test is far from failing.

    ``look_ahead(distance)`` says how far r is expected to fall before the walk ends.
    """

    look_ahead: Callable[[float], None] = field(kw_only=True)


@dataclass(frozen=True, eq=False, slots=True, repr=False)
class Local(Estimate):
    """The solver can solve for single entries at a small share of the cost of all.

    ``closer()`` returns a function that gives a pair i < j ever closer local solves. Each is the
    block of the solution at i and j, as an estimate of two variables with its own `error`.
    `residual` bounds the KKT residual, and is infinite where that was not checked.
    """

    closer: Callable[[], Callable[[int, int], Iterator[Estimate]]] = field(kw_only=True)
    residual: float = field(kw_only=True)
