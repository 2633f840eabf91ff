"""The options of a fit that cannot do without the rows themselves."""

from collections.abc import Mapping
from typing import Any

from thavc.data.dataset import Preparation
from thavc.data.long.route import Need
from thavc.selection.rules import RULES
from thavc.solvers.methods import find_method


def need_of(given: Mapping[str, Any]) -> Need | None:
    """`given` holds every argument of `select`."""
    if given["stability"]:
        return Need("stability", "judge the edges with inference=True (--inference)")
    if getattr(RULES.get(given["rule"]), "needs_samples", False):
        return Need(f'the rule "{given["rule"]}"', 'use the rule "av" or "ebic"')
    if (method := find_method(given["method"])).needs_samples:
        return Need(f'the method "{method.name}"', 'use the method "glasso"')
    return Preparation(time=given["time"], outliers=given["outliers"], depth=given["depth"]).need
