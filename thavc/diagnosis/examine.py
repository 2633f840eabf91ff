"""The order of the checks: the columns first, then the rows."""

from collections.abc import Mapping, Sequence
from typing import Any

from thavc.data.chain import transform_names
from thavc.data.planner import Need, pairs_fit
from thavc.data.series import FILTERS
from thavc.data.table import Table
from thavc.diagnosis import counts, derived, gaps, outliers, skew, ties, time
from thavc.diagnosis.plan import Plan


def examine(
    table: Table, given: Mapping[str, Any], needs: Sequence[Need] = (), whole: bool = True
) -> Plan:
    """Choose the options that lead from `table` to its correlations, beside those `given`.

    Columns and rows are set aside only if the table is `whole`: neither a subset nor transformed.
    """
    table.check_not_infinite()
    plan = Plan(table, given, needs, short=not pairs_fit(_most_columns(table, given)))
    gaps.check(plan)
    for part, own in (derived.check_rows(plan) if whole else plan.table).parts().items():
        own = derived.check_columns(plan, part, own) if whole else own
        counts.check(plan, part, own)
        # Counts have their own filter of rare columns.
        if not plan.has_chain(part):
            ties.check(plan, part, derived.check_near_constant(plan, part, own) if whole else own)
    counts.check_factors(plan)
    # An outlying row or a slow series makes normal columns look skewed, so rows are treated first.
    treated = _with_rows_treated(plan)
    return _with_rows_treated(plan) if skew.check(plan, treated) else treated


def _most_columns(table: Table, given: Mapping[str, Any]) -> int:
    """Return a bound on the number of columns that the filters will leave."""
    own = given.get("transform")
    words = () if isinstance(own, Mapping) else transform_names(own)
    tops = [int(x[4:]) * len(table.keys) for x in words if x[:4] == "top:" and x[4:].isdecimal()]
    return min([int((~table.summary.constant).sum()), *tops])


def _with_rows_treated(plan: Plan) -> Plan:
    plan = plan.copy()
    outliers.check(plan)
    time.check(plan)
    if plan.chosen.get("time") in FILTERS:
        outliers.check(plan)
    return plan
