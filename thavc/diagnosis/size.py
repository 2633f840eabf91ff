"""Too few samples to say much."""

import math

from thavc.findings import Finding
from thavc.wording import counted

_STRONG = 0.35


def check(n: int, d: int) -> list[Finding]:
    """An edge must stand out from all pairs, by about √(2 log d) + 0.5 standard errors.

    It does so four times in five if it is 0.84 of them stronger than that.
    """
    weakest = math.tanh((math.sqrt(2 * math.log(d)) + 0.5 + 0.84) / math.sqrt(max(n - 3, 1)))
    seen = f"the data are worth {counted(n, 'independent sample')}, few for {d:,} variables"
    effect = (
        f"only partial correlations above about {min(weakest, 0.99):.2f} are likely to be found, "
        "so a missing edge says little"
    )
    return [Finding("samples", seen, effect)] if weakest >= _STRONG else []
