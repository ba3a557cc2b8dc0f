"""The cohort step: who is studied, on which covariates, in which order."""

from dataclasses import replace

import numpy as np
import pandas as pd

from crl_core.cohort.arms import size_warnings
from crl_core.cohort.blanks import FEWEST_BLANKS, Attrition, completed
from crl_core.cohort.cautions import table_warnings
from crl_core.cohort.centres import Centres, read_centres
from crl_core.cohort.cohort import Cohort, OutcomeReader
from crl_core.cohort.covariates import Covariates
from crl_core.cohort.disclosure import pooled_codes, pooling_warnings
from crl_core.cohort.encoding import canonical_order, encode
from crl_core.cohort.flow import Flow, patient_flow, varying
from crl_core.cohort.leaks import giveaway_warnings
from crl_core.cohort.roles import Roles, assign_roles, read_levels, read_numbers, refuse_values
from crl_core.cohort.table_one import table_one
from crl_core.common.arrays import Bools, Floats, Ints
from crl_core.common.threads import side_by_side
from crl_core.findings.cohort import (
    Arms,
    CentresSummary,
    CohortSummary,
    Landmark,
    LeftOut,
    MissingOutcomes,
)
from crl_core.settings import Settings
from crl_core.table import PatientTable


def build_cohort(
    table: PatientTable,
    settings: Settings,
    arms: Arms,
    read_outcome: OutcomeReader,
    any_size: bool = False,
) -> Cohort:
    frame = table.frame
    roles = assign_roles(table, settings)
    read = read_outcome(frame, roles, settings)
    flow = patient_flow(table, roles, settings, arms, read, any_size)
    known = _known_propensity(frame, roles, flow.eligible)
    names = varying(frame, roles.covariates, flow.eligible)
    levels, codes = ([], None) if roles.cluster is None else read_levels(frame[roles.cluster])
    tie_breakers = [each for each in (read.outcome, read.time, known, codes) if each is not None]
    rows, observed = _in_canonical_order(
        frame[list(names)], flow.eligible, flow.treated, tie_breakers
    )
    treated, outcome = flow.treated[rows], read.outcome[rows]
    time, known = (None if values is None else values[rows] for values in (read.time, known))
    kind = read.kind.settle(treated, outcome, time, settings)

    covariates, centres = completed(observed, treated, outcome, settings.imputation), None
    indicators = sorted(column.name for column in covariates.columns if column.derived)
    if roles.cluster is not None and codes is not None:
        centres = read_centres(roles.cluster, levels, codes[rows], treated, flow.within_centres)
        covariates = covariates.joined(centres.as_category())
    attrition = _attrition(frame[list(names)], flow, rows)
    constant = [name for name in roles.covariates if name not in names]
    cohort = Cohort(
        arms=arms,
        endpoint=kind.endpoint,
        covariates=covariates,
        treated=treated,
        outcome=outcome,
        time=time,
        known_propensity=known,
        rows=rows,
        read=table.rows_read,
        exclusions=flow.exclusions,
        summary=CohortSummary(
            treated=int(treated.sum()),
            control=int((~treated).sum()),
            covariates=tuple(observed.columns[observed.position(name)] for name in names),
            left_out=(*roles.left_out, *(LeftOut(n, "constant in the cohort") for n in constant)),
            imputed_values=int(np.isnan(observed.values).sum()),
            table_one=table_one(observed, treated, names),
            not_recorded=tuple(indicators),
            missing_outcomes=_missing_outcomes(flow, attrition is not None),
            centres=None if centres is None else _summary(centres),
            landmark=_landmark(flow, roles, settings),
        ),
        warnings=(),
        pooled=pooled_codes(frame[list(roles.covariates)], rows),
        centres=centres,
        attrition=attrition,
    )
    others = frame.drop(columns=[roles.treatment, roles.outcome])
    warnings = (
        *table.warnings,
        *size_warnings(treated, arms, "cohort"),
        *pooling_warnings(cohort.pooled),
        *read.warnings,
        *kind.warnings(cohort, others, settings),
        *giveaway_warnings(observed, arms, kind.endpoint, treated, outcome, time),
        *table_warnings(table, roles, flow, cohort, settings),
    )
    return replace(cohort, warnings=warnings)


def _known_propensity(frame: pd.DataFrame, roles: Roles, eligible: Bools) -> Floats | None:
    if roles.propensity is None:
        return None
    known = read_numbers(frame[roles.propensity], "score")
    refuse_values(
        frame[roles.propensity],
        eligible & ((known <= 0) | (known >= 1)),
        "a value that is not strictly between 0 and 1",
        "It must hold each patient's probability of being treated.",
    )
    return known


def _in_canonical_order(
    frame: pd.DataFrame, eligible: Bools, treated: Bools, tie_breakers: list[np.ndarray]
) -> tuple[Ints, Covariates]:
    encoded = encode(frame if eligible.all() else frame[eligible])
    order, columns = canonical_order(
        encoded, treated[eligible], *(values[eligible] for values in tie_breakers)
    )
    values = np.empty(encoded.values.shape, order="F")
    reordered = side_by_side(lambda at: encoded.values[:, at][order], columns, len(order))
    for position, own in enumerate(reordered):
        values[:, position] = own
    ordered = Covariates(tuple(encoded.columns[source] for source in columns), values)
    return np.flatnonzero(eligible)[order], ordered


def _attrition(frame: pd.DataFrame, flow: Flow, cohort_rows: Ints) -> Attrition | None:
    if flow.no_outcome.sum() < FEWEST_BLANKS:
        return None
    everyone = flow.eligible | flow.no_outcome
    rows, observed = _in_canonical_order(frame, everyone, flow.treated, [flow.eligible])
    places = np.empty(len(frame), dtype=np.intp)
    places[rows] = np.arange(len(rows))
    covariates = completed(observed, flow.treated[rows], None, "median")
    return Attrition(covariates, flow.treated[rows], flow.eligible[rows], places[cohort_rows])


def _missing_outcomes(flow: Flow, weighted: bool) -> MissingOutcomes | None:
    treated, control = (int((flow.no_outcome & arm).sum()) for arm in (flow.treated, ~flow.treated))
    return MissingOutcomes(treated, control, weighted) if treated + control else None


def _summary(centres: Centres) -> CentresSummary:
    return CentresSummary(centres.column, len(centres.names), centres.within, centres.are_units)


def _landmark(flow: Flow, roles: Roles, settings: Settings) -> Landmark | None:
    later = int((flow.treated_later & flow.eligible).sum())
    return (
        None if settings.landmark is None else Landmark(settings.landmark, roles.treated_at, later)
    )
