"""Where the arms overlap, and the refusal when they do not."""

import numpy as np

from crl_core.cohort.arms import FEWEST_PER_ARM, smaller_arm
from crl_core.cohort.covariates import Covariates
from crl_core.common.arrays import Bools, Floats
from crl_core.common.errors import InputError
from crl_core.common.wording import named
from crl_core.matching.balance import balance_table
from crl_core.rules import spell

NO_OVERLAP = 0.02
POOR_OVERLAP = 0.25


def common_support(scores: Floats, treated: Bools) -> Bools:
    """The patients whose score lies within the range of both arms."""
    low = max(scores[treated].min(), scores[~treated].min())
    high = min(scores[treated].max(), scores[~treated].max())
    return (scores >= low) & (scores <= high)


def shared_area(scores: Floats, treated: Bools) -> float:
    """The area under both arms' distributions of the score: 1 if alike, 0 if apart."""
    share = treated.mean()
    return float(np.minimum(scores / share, (1 - scores) / (1 - share)).mean())


def require_overlap(scores: Floats, covariates: Covariates, treated: Bools) -> None:
    shared = treated[common_support(scores, treated)]
    needed = min(FEWEST_PER_ARM, smaller_arm(treated) // 5)
    if smaller_arm(shared) >= needed and shared_area(scores, treated) >= NO_OVERLAP:
        return
    rows = balance_table(covariates, treated, np.ones(len(treated)))
    sizes = [(np.inf if r.smd_before is None else abs(r.smd_before), r.column) for r in rows]
    ranked = sorted(sizes, reverse=True)
    worst = dict.fromkeys(name for size, name in ranked[:3] if size >= ranked[0][0] / 2)
    cause = f" They differ most in {named(worst)}." if worst else ""
    raise InputError(
        "The arms have no usable overlap: almost no patient resembles one in the other arm, so no "
        f"effect can be estimated.{cause} Exclude any covariate that was recorded after treatment "
        "or restates it, use fewer covariates, or keep to patients who could have had either "
        "treatment."
    )


def refuse_restated_treatment(covariates: Covariates, treated: Bools) -> None:
    """Adjusting for a covariate that tells every patient's arm would hide the effect."""
    arms = np.flatnonzero(treated), np.flatnonzero(~treated)
    for column, values in zip(covariates.columns, covariates.values.T, strict=True):
        first, second = (values[arm] for arm in arms)
        if column.kind == "number":
            apart = first.min() > second.max() or second.min() > first.max()
        else:
            apart = not np.isin(first.astype(np.intp), second.astype(np.intp)).any()
        if apart:
            raise InputError(
                f"The arms have no usable overlap in '{column.name}': it tells every patient's "
                "arm, so adjusting for it would hide the effect. Exclude it (--exclude)."
            )


def one_arm_groups(covariates: Covariates, treated: Bools, among: Bools) -> dict[str, Bools]:
    """Groups `among` the patients whose arm one covariate tells for certain, by description.

    They have a level that occurs in one arm only, or a number beyond the point at which the
    ranges of the two arms touch.
    """
    groups = {}
    arms = np.flatnonzero(among & treated), np.flatnonzero(among & ~treated)
    for column, values in zip(covariates.columns, covariates.values.T, strict=True):
        first, second = (values[arm] for arm in arms)
        if column.kind == "number":
            for lower, upper in ((first, second), (second, first)):
                if (touch := lower.max()) == upper.min():
                    groups[f"{column.name} < {spell(touch)}"] = among & (values < touch)
                    groups[f"{column.name} > {spell(touch)}"] = among & (values > touch)
            continue
        size = len(column.levels)
        one, other = (np.bincount(x.astype(np.intp), minlength=size) > 0 for x in (first, second))
        for code in np.flatnonzero(one != other):
            groups[f"{column.name} is {column.levels[code]}"] = among & (values == code)
    return {name: members for name, members in groups.items() if members.any()}
