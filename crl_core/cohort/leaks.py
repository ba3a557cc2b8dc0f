"""Warnings about columns that know too much of the treatment or the outcome."""

import numpy as np
import pandas as pd

from crl_core.cohort.associations import auc, numbers_of, ranks
from crl_core.cohort.covariates import Covariates
from crl_core.cohort.later import ends_with_event
from crl_core.common.arrays import Bools, Floats, Ints
from crl_core.common.wording import named
from crl_core.findings.cohort import Arms, Covariate, Endpoint

MOST_ROWS = 20_000  # enough to see an association this strong
TELLING_AUC = 0.9
TELLING_R2 = 0.85
TELLING_ABSENCE = 30  # cases that a level would hold by chance, where it holds none


def giveaway_warnings(
    covariates: Covariates,
    arms: Arms,
    endpoint: Endpoint,
    treated: Bools,
    outcome: Floats,
    time: Floats | None,
) -> list[str]:
    """Covariates that all but name the arm or the outcome, by their values or by their blanks."""
    rows = spread(len(treated))
    outcomes = [outcome[rows]] if time is None else [(outcome[rows] > 0).astype(float), time[rows]]
    warnings = []
    for name in sorted(covariates.names):
        position = covariates.position(name)
        column, values = covariates.columns[position], covariates.values[rows, position]
        if _gives_away(column, values, treated[rows].astype(float)):
            warnings.append(
                f"'{name}' nearly gives away the treatment ('{arms.column}'). If it was recorded "
                "during or after treatment, exclude it (--exclude). If it decided the treatment, "
                "the arms can be compared only among patients who could have had either."
            )
        if any(_gives_away(column, values, target) for target in outcomes):
            warnings.append(
                f"'{name}' nearly gives away the outcome ('{endpoint.column}'). Unless it was "
                "measured before treatment, exclude it (--exclude): adjusting for it would "
                "distort the effect."
            )
    return warnings


def follow_up_warnings(
    others: pd.DataFrame, rows: Ints, endpoint: Endpoint, event: Bools
) -> list[str]:
    """Columns among `others` that look like the follow-up time of a yes/no outcome."""
    chosen = spread(len(rows))
    names = [
        name
        for name in sorted(others.columns)
        if (values := numbers_of(others[name].iloc[rows[chosen]])) is not None
        and ends_with_event(name, values, event[chosen])
    ]
    if not names:
        return []
    return [
        f"{named(names)} {'looks' if len(names) == 1 else 'each look'} like the follow-up time of "
        f"'{endpoint.column}'. A yes/no analysis ignores when events happened and who was lost "
        "early. To use the time to the event, name it as the follow-up time, with a horizon "
        "(--time, --horizon). It must not be a covariate."
    ]


def spread(count: int) -> Ints:
    return np.linspace(0, count - 1, min(count, MOST_ROWS)).round().astype(np.intp)


def _gives_away(column: Covariate, values: Floats, target: Floats) -> bool:
    known = ~np.isnan(values)
    two_valued = bool(np.isin(target, (0, 1)).all())
    if two_valued and _levels_tell(known.astype(np.intp), target > 0):
        return True
    values, target = values[known], target[known]
    if len(values) < 30 or np.ptp(target) == 0 or np.ptp(values) == 0:
        return False
    if column.kind == "number":
        if two_valued:
            return _beyond_chance(auc(values, target > 0), target > 0)
        return bool(np.corrcoef(ranks(values), ranks(target))[0, 1] ** 2 >= TELLING_R2)
    codes = np.unique(values, return_inverse=True)[1]
    if two_valued:
        return _levels_tell(codes, target > 0)
    residuals = target - (np.bincount(codes, target) / np.bincount(codes))[codes]
    freedom = len(codes) - codes.max() - 1
    return bool((residuals**2).sum() < (1 - TELLING_R2) * target.var(ddof=1) * freedom)


def _levels_tell(codes: Ints, flag: Bools) -> bool:
    if flag.all() or not flag.any():
        return False
    sizes = np.bincount(codes)
    cases = np.bincount(codes, flag)
    for found, share in ((cases, flag.mean()), (sizes - cases, 1 - flag.mean())):
        if ((found == 0) & (sizes * share >= TELLING_ABSENCE) & (sizes >= len(codes) / 10)).any():
            return True
    # With more levels than the cases can fill, the levels' own rates fit by chance.
    if min(flag.sum(), (~flag).sum()) < 3 * len(sizes):
        return False
    return _beyond_chance(auc((cases / np.maximum(sizes, 1))[codes], flag), flag)


def _beyond_chance(area: float, flag: Bools) -> bool:
    return max(area, 1 - area) >= TELLING_AUC and min(flag.sum(), (~flag).sum()) >= 10
