"""The order of the checks: the columns first, then the rows."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from thavc.correlation.entrywise import TooManyPairsError
from thavc.data.checks import check_not_infinite
from thavc.data.series import FILTERS
from thavc.data.table import Table
from thavc.diagnosis import counts, derived, gaps, outliers, skew, ties, time
from thavc.diagnosis.plan import Plan


def examine(table: Table, given: Mapping[str, Any], whole: bool = True) -> Plan:
    """Choose the options that lead from `table` to its correlations, beside those `given`.

    Columns and rows are set aside only if the table is `whole`: neither a subset nor transformed.
    """
    check_not_infinite(table.values, table.names)
    # Only the filters tell how many columns are left, and a refusal comes right after them.
    with suppress(TooManyPairsError):
        (plan := _checked(Plan(table, given), whole)).prepared()
        return plan
    return _checked(Plan(table, given, short=True), whole)


def _checked(plan: Plan, whole: bool) -> Plan:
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


def _with_rows_treated(plan: Plan) -> Plan:
    plan = plan.copy()
    outliers.check(plan)
    time.check(plan)
    if plan.chosen.get("time") in FILTERS:
        outliers.check(plan)
    return plan
