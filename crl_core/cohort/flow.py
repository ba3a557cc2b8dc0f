"""Which rows are studied, and why each of the others is not."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from crl_core.cohort.arms import arm_members, require_patients
from crl_core.cohort.centres import compares_within, in_one_arm_centres
from crl_core.cohort.cohort import OutcomeColumns
from crl_core.cohort.disclosure import is_measurement, pool_rare
from crl_core.cohort.landmark import at_landmark
from crl_core.cohort.roles import Roles
from crl_core.common.arrays import Bools
from crl_core.findings.cohort import Arms, Exclusion
from crl_core.settings import Settings
from crl_core.table import PatientTable


@dataclass(frozen=True, eq=False)
class Flow:
    """One entry per row of the table."""

    eligible: Bools
    treated: Bools
    treated_later: Bools  # controls who were treated after the landmark
    no_outcome: Bools  # eligible but for that
    other_blanks: Bools  # in one of the arms, and lost to any other blank
    within_centres: bool
    exclusions: tuple[Exclusion, ...]  # each row under the first reason that applies


def patient_flow(
    table: PatientTable,
    roles: Roles,
    settings: Settings,
    arms: Arms,
    read: OutcomeColumns,
    any_size: bool = False,
) -> Flow:
    frame = table.frame
    at = at_landmark(frame, roles, settings, arm_members(table, arms), read.outcome, read.time)
    eligible = np.ones(len(frame), dtype=bool)
    barred = np.zeros(len(frame), dtype=bool)  # for a reason other than the outcome
    exclusions = list(table.exclusions)

    def blank(name: str | None) -> Bools:
        return np.zeros(len(frame), dtype=bool) if name is None else frame[name].isna().to_numpy()

    def drop(reason: str, rows: Bools, for_outcome: bool = False) -> Bools:
        dropped = eligible & rows
        if dropped.any():
            exclusions.append(Exclusion(reason, int(dropped.sum())))
        eligible[rows] = False
        barred[rows] |= not for_outcome
        return dropped

    drop("no treatment recorded", blank(roles.treatment))
    drop("in another arm", ~(at.treated | at.control))
    drop("no outcome recorded", blank(roles.outcome), for_outcome=True)
    drop("no follow-up time recorded", blank(roles.time), for_outcome=True)
    blanks = drop("no probability of treatment recorded", blank(roles.propensity))
    blanks |= drop("no centre recorded", blank(roles.cluster))
    for reason, rows in at.left.items():
        drop(reason, rows)
    blanks |= drop("no time of treatment recorded", at.untimed)
    if settings.imputation == "complete":
        used = frame[list(varying(frame, roles.covariates, eligible))]
        blanks |= drop("a covariate is blank", used.isna().any(axis=1).to_numpy())
    if not any_size:
        _require_cohort(at.treated[eligible], arms, exclusions)

    within = False
    if roles.cluster is not None:
        codes = pd.factorize(frame[roles.cluster])[0]
        within = compares_within(codes[eligible], at.treated[eligible])
        if within and not settings.randomized and roles.propensity is None:
            drop("in a centre with one arm only", in_one_arm_centres(codes, at.treated, eligible))
            _require_cohort(at.treated[eligible], arms, exclusions)
    no_outcome = ~eligible & ~barred
    return Flow(
        eligible, at.treated, at.treated_later, no_outcome, blanks, within, tuple(exclusions)
    )


def varying(frame: pd.DataFrame, names: tuple[str, ...], rows: Bools) -> tuple[str, ...]:
    def varies(series: pd.Series) -> bool:
        series = series if rows.all() else series[rows]
        if is_measurement(series):
            return True
        known = pool_rare(series.dropna())
        return len(known) > 0 and bool((known != known.iloc[0]).any())

    return tuple(name for name in names if varies(frame[name]))


def _require_cohort(treated: Bools, arms: Arms, exclusions: list[Exclusion]) -> None:
    remedy = "Use a larger table."
    if exclusions:
        dropped = "; ".join(f"{item.reason}: {item.patients:,}" for item in exclusions)
        remedy = f"Rows were left out ({dropped}). Recover some of them, or use a larger table."
    require_patients(treated, arms, "to analyze", remedy)
