"""Too few samples to say much."""

import math

from thavc.findings import Finding
from thavc.wording import counted

_STRONG = 0.35


def check(n: float, d: int) -> list[Finding]:
    """An edge must stand out from all pairs, by about √(2 log d) + 0.5 standard errors."""
    weakest = math.tanh((math.sqrt(2 * math.log(d)) + 0.5 + 0.84) / math.sqrt(max(n - 3, 1)))
    if weakest < _STRONG:
        return []
    return [
        Finding(
            "samples",
            f"the data are worth {counted(round(n), 'independent sample')}, few for {d:,} variables",
            f"only partial correlations above about {min(weakest, 0.99):.2f} are likely to be found, so a "
            "missing edge says little",
        )
    ]
