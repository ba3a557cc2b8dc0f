"""Standardized mean differences and variance ratios, before and after weighting."""

import numpy as np

from crl_core.cohort.cohort import Cohort
from crl_core.cohort.covariates import Covariates
from crl_core.cohort.moments import (
    Moments,
    moments,
    pooled_variance,
    shown_levels,
    standardized_difference,
)
from crl_core.common.arrays import Bools, Floats
from crl_core.common.levels import Level, meaning
from crl_core.common.threads import side_by_side
from crl_core.findings.cohort import Covariate
from crl_core.findings.matching import BalanceRow, Estimand


def balance_table(
    covariates: Covariates, treated: Bools, weights: Floats, estimand: Estimand = "ATE"
) -> tuple[BalanceRow, ...]:
    """One row per number, two-level category, or level of a larger category.

    Both differences share a denominator, taken before weighting: the standard deviation of the
    treated for ATT, of the controls for ATC, and else the root of both arms' mean variance.
    Where an arm has no weight, nothing is defined.
    """
    arms = [np.flatnonzero(arm) for arm in (treated, ~treated)]
    kept = [arm[weights[arm] > 0] for arm in arms]
    kept_weights = [weights[arm] for arm in kept]

    def rows_of(position: int) -> list[BalanceRow]:
        column, values = covariates.columns[position], covariates.values[:, position]
        levels = shown_levels(column)
        if not all(len(arm) for arm in kept):
            return [BalanceRow(_label(column, x), column.name, x, None, None) for x in levels]
        before = [moments(column, values[arm]) for arm in arms]
        after = [moments(column, values[a], w) for a, w in zip(kept, kept_weights, strict=True)]
        return [
            _row(column, level, found[:2], found[2:], estimand)
            for level, *found in zip(levels, *before, *after, strict=True)
        ]

    by_column = side_by_side(rows_of, range(len(covariates.columns)), len(covariates))
    return tuple(row for rows in by_column for row in rows)


def cohort_balance(
    cohort: Cohort, covariates: Covariates, weights: Floats, estimand: Estimand
) -> tuple[BalanceRow, ...]:
    """In the table's order, and then what was derived from it."""
    place = {column.name: index for index, column in enumerate(cohort.summary.covariates)}
    rows = balance_table(covariates, cohort.treated, weights, estimand)
    return tuple(sorted(rows, key=lambda row: (place.get(row.column, len(place)), row.column)))


def _row(
    column: Covariate,
    level: Level | None,
    before: list[Moments],
    after: list[Moments],
    estimand: Estimand,
) -> BalanceRow:
    own = {"ATT": before[0].variance, "ATC": before[1].variance}.get(estimand)
    variance = own or pooled_variance(*before)
    differences = [standardized_difference(one, other, variance) for one, other in (before, after)]
    ratios = [
        one.variance / other.variance if level is None and other.variance > 0 else None
        for one, other in (before, after)
    ]
    return BalanceRow(_label(column, level), column.name, level, *differences, *ratios)


def _label(column: Covariate, level: Level | None) -> str:
    yes_no = [meaning(each) for each in column.levels] == [(0, ""), (1, "")]
    return column.name if level is None or yes_no else f"{column.name}: {level}"
