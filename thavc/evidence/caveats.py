"""The kinds of data on which the tests are not calibrated, said when they are met."""

from collections.abc import Sequence

import numpy as np

from thavc.correlation.less_factors import LessFactors
from thavc.correlation.source import Floats
from thavc.data.dataset import Dataset
from thavc.evidence.differences import steps_differ
from thavc.evidence.pair_tests import PairTests
from thavc.findings import Finding
from thavc.wording import counted

_FEW_SAMPLES = 30
_WIDE = 1.05


def caveats(data: Dataset, tests: PairTests, low: Floats, untreated: bool) -> list[Finding]:
    """`low` holds the lower ends of the edges' intervals."""
    whole = data.source.whole if isinstance(data.source, LessFactors) else data.source
    adjusted = data.spent or whole is not data.source
    unjudged = np.count_nonzero(low == -1)
    found = {
        "the samples have a fault that no option treats, as the warning says": untreated
        and "the p-values are then too small, and the intervals too narrow",
        "the tests of counts rest on a rough model of their noise": data.noise is not None
        and "intervals cover less than 95% of the time, and too many false edges may pass",
        "coarse values were adjusted for factors, covariates or subjects": whole.kind == "latent"
        and adjusted
        and "the intervals then lie somewhat too near zero, and cover less than 95% of the time",
        f"pairs without an edge vary {tests.spread:.2f} times as much as by chance": tests.spread
        > _WIDE
        and "that points to weak common causes; the tests were widened by as much, and are rough",
        f"the tests rest on about {tests.n:.0f} independent samples": tests.n < _FEW_SAMPLES
        and "with so few, p-values and intervals are rough",
        f"the samples cannot judge {counted(int(unjudged), 'edge')}": unjudged
        and "those have the p-value 1, and an interval from −1 to 1",
    }
    return [
        Finding("tests", seen, effect) for seen, effect in found.items() if isinstance(effect, str)
    ]


def caveats_of_groups(groups: Sequence[Dataset], ranked: bool) -> list[Finding]:
    """Both make groups differ a little where their networks do not."""
    found = {
        "the groups use the steps of the coarse columns differently": steps_differ(groups),
        "the ranks are those of series in time": ranked and groups[0].memory is not None,
    }
    effect = "the tests then reject too often, so a p-value just under 0.05 is weak evidence"
    return [Finding("tests", seen, effect) for seen, holds in found.items() if holds]
