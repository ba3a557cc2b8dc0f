"""Each covariate as a modifier of the effect, and the best leads where nothing is confirmed."""

from math import ceil, floor, log10

import numpy as np
from scipy import special

from crl_core.analysis.multiplicity import ALPHA, POWER
from crl_core.analysis.quoted import USUAL_CRITICAL, widening
from crl_core.analysis.search_test.curse import kept_share
from crl_core.analysis.search_test.family import Trend
from crl_core.analysis.search_test.maximum import Tested
from crl_core.analysis.search_test.stepdown import (
    Standing,
    condition_p_value,
    step_down,
    where_recorded,
)
from crl_core.analysis.verdict import Verdict
from crl_core.common.arrays import Floats, count_below, lower_quantiles
from crl_core.common.threads import side_by_side
from crl_core.estimation.effects import Estimator
from crl_core.findings.cohort import Covariate
from crl_core.findings.effects import Interval
from crl_core.findings.modifiers import CurvePoint, Lead, Modifier
from crl_core.rules import Rule, spell

CURVE_GROUPS, FEWEST_IN_GROUP = 5, 60
MOST_LEADS = 3
FAINTEST_LEAD = 2.0  # the |z| below which even a test specified in advance would see nothing


def rank_modifiers(verdict: Verdict, estimator: Estimator) -> tuple[Modifier, ...]:
    covariates = verdict.standing.test.family.covariates
    bare = estimator.on([])
    best = verdict.standing
    if not verdict.quotes_model:  # the published method's rules may hold only part of what is there
        best = step_down(best.test, [], best.granted, lambda rule, terms: True)

    def described(position: int) -> Modifier:
        column = covariates.columns[position]
        curve = _curve(column, covariates.values[:, position], bare)
        return _modifier(column, curve, verdict, best, estimator)

    found = side_by_side(described, range(len(covariates.columns)), len(covariates))
    return tuple(sorted(found, key=lambda m: (round(np.log(m.adjusted_p), 4), m.p_value)))


def _modifier(
    column: Covariate,
    curve: tuple[CurvePoint, ...],
    verdict: Verdict,
    best: Standing,
    estimator: Estimator,
) -> Modifier:
    """Given what `best`, the best account of the effect, holds on other covariates."""
    standing = verdict.standing
    name, test = column.name, standing.test
    if name not in test.singles:  # nearly everyone has one value
        return Modifier(name, 1.0, 1.0, False, curve)
    alone = test.singles[name]
    adjusted = alone[0].p_value
    if alone[0].passes:
        terms = (*best.terms, *best.granted)
        others = best.fit.without(*(at for at, t in enumerate(terms) if name in t.columns))
        others = where_recorded(test, Trend(name), others)
        adjusted = min(max(a.p_value, test.judge(a.hypothesis, others).p_value) for a in alone)
    within_rules = (
        _as_condition(term, at, standing)
        for term in standing.terms
        if isinstance(term, Rule)
        for at, condition in enumerate(term.conditions)
        if condition.column == name
    )
    adjusted = min([adjusted, *within_rules])
    slope = None
    if Trend(name) in best.terms and adjusted < ALPHA:
        slope = _slope(name, verdict, estimator)
    return Modifier(name, min(test.alone(name), adjusted), adjusted, adjusted < ALPHA, curve, slope)


def _as_condition(rule: Rule, position: int, standing: Standing) -> float:
    """The evidence that a standing rule needs this condition."""
    test = standing.test
    whole = max(test.judge(rule).p_value, standing.judge(rule).p_value)
    if len(rule.conditions) == 1:
        return whole
    return max(whole, condition_p_value(test, standing.others(rule), rule, position))


def _slope(name: str, verdict: Verdict, estimator: Estimator) -> Interval:
    """As with a rule, the estimate is the model's if it has the trend, so Scoring agrees."""
    test, sample = verdict.standing.test, estimator.sample
    tested, (column, unit) = test.judge(Trend(name)), test.family.splits[name].trend()
    seen = tested.z * tested.se / unit
    margin = USUAL_CRITICAL * widening(tested.critical, sample) * tested.se / unit
    estimate = seen * kept_share(tested.z, tested.critical)
    if any(trend.line.column == name for trend in verdict.selection.model.trends):
        centered = column - np.average(column, weights=sample.target)
        leverage = sample.target * centered / (sample.target @ centered**2) / unit
        estimate = float(leverage @ verdict.selection.model.predict(sample.covariates))
    return Interval(estimate, min(seen - margin, estimate), max(seen + margin, estimate))


def _curve(column: Covariate, values: Floats, estimator: Estimator) -> tuple[CurvePoint, ...]:
    """The effect in each level, or in up to five groups of equal size."""
    groups = _groups(values) if column.kind == "number" else values.astype(np.intp)
    points = []
    for group in np.flatnonzero(np.bincount(groups)).tolist():
        rows = np.flatnonzero(groups == group)
        part, everyone = estimator.take(rows), np.ones(len(rows), dtype=bool)
        if part.can_estimate(everyone):
            is_number = column.kind == "number"
            middle = float(lower_quantiles(values[rows], 0.5)) if is_number else None
            label = spell(column.levels[group] if middle is None else middle)
            points.append(
                CurvePoint(label, middle, len(everyone), part.interval(part.mean(everyone)))
            )
    return tuple(points)


def _groups(values: Floats) -> np.ndarray:
    count = int(np.clip(len(values) // FEWEST_IN_GROUP, 2, CURVE_GROUPS))
    return count_below(np.unique(lower_quantiles(values, np.arange(1, count) / count)), values)


def best_leads(verdict: Verdict, estimator: Estimator) -> tuple[Lead, ...]:
    """The hypotheses that came nearest to passing, each on other covariates than those before."""
    test, ranked = verdict.standing.test, verdict.selection.discovery.ranked
    tested = [*(own[0] for own in test.singles.values()), *test.pairs]
    leads: list[Lead] = []
    used: set[str] = set()
    for found in sorted(tested, key=lambda found: found.log_errors):
        hypothesis = found.hypothesis
        if abs(found.z) < FAINTEST_LEAD or used & set(hypothesis.columns):
            continue
        used |= set(hypothesis.columns)
        favourable = found.z * estimator.sample.endpoint.benefit_sign > 0
        rule = Rule(()) if isinstance(hypothesis, Trend) else ranked.printable(hypothesis)
        needed = _patients_needed(found, len(estimator.sample))
        leads.append(Lead(hypothesis.columns, rule.conditions, favourable, found.p_value, needed))
        if len(leads) == MOST_LEADS:
            break
    return tuple(leads)


def _patients_needed(tested: Tested, patients: int) -> int:
    """For 80% power in a like study that names it in advance, were its corrected size true."""
    expected = abs(tested.z) * kept_share(tested.z, tested.critical)
    needed = patients * ((USUAL_CRITICAL + special.ndtri(POWER)) / expected) ** 2
    step = 10 ** max(floor(log10(needed)) - 1, 0)
    return ceil(needed / step) * step
