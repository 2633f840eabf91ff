"""How weak an edge the tests could find, and how many samples a weaker one needs."""

import math
from dataclasses import dataclass
from numbers import Real

from scipy.special import ndtri


@dataclass(frozen=True)
class Reach:
    """A study of `d` variables with this many `edges`, and the effective sample size `n`."""

    n: float
    d: int
    edges: int
    fdr: float

    @property
    def _lost(self) -> float:
        """The degrees of freedom lost in adjusting a typical edge for its neighbours."""
        return 3 + 4 * self.edges / self.d

    def _distance(self, power: float) -> float:
        """Return the z score that an edge needs to be found with this power.

        The level of Benjamini and Hochberg's procedure rises with the number of pairs that pass.
        """
        pairs = self.d * (self.d - 1) / 2
        level = self.fdr * min((self.edges + 1) / pairs, 1)
        return max(float(ndtri(_share("power", power)) - ndtri(level / 2)), 0.0)

    def weakest(self, power: float) -> float:
        return math.tanh(self._distance(power) / math.sqrt(max(self.n - self._lost, 1e-9)))

    def needed(self, correlation: float, power: float) -> float:
        size = abs(correlation) if isinstance(correlation, Real) else correlation
        shift = math.atanh(_share("the partial correlation's magnitude", size))
        return (self._distance(power) / shift) ** 2 + self._lost


def _share(name: str, value: object) -> float:
    if isinstance(value, Real) and 0 < float(value) < 1:
        return float(value)
    raise ValueError(f"{name} must lie between 0 and 1, not {value!r}")
