"""Each rule's figures on all patients: tested, widened and corrected for the search."""

from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from crl_core.analysis.confirmation import confirm
from crl_core.analysis.multiplicity import ALPHA, POWER
from crl_core.analysis.search_test.curse import kept_share
from crl_core.analysis.search_test.family import Hypothesis, Trend
from crl_core.analysis.search_test.maximum import Tested
from crl_core.analysis.search_test.stepdown import Standing, condition_p_value, where_recorded
from crl_core.analysis.verdict import Verdict
from crl_core.common.arrays import Bools
from crl_core.common.wording import named
from crl_core.estimation.effects import Estimator
from crl_core.estimation.sample import Sample
from crl_core.findings.rules import ConditionTest, Holdout
from crl_core.rules import Rule

USUAL_CRITICAL = float(special.ndtri(1 - ALPHA / 2))
# Drawing a low-risk group's difference towards the average would make its ratio the more extreme.
RATIOS_AS_SEEN = ("risk_ratio", "odds_ratio", "hazard_ratio", "e_value")


def quote(rule: Rule, verdict: Verdict, estimator: Estimator) -> Holdout:
    standing = verdict.standing
    if rule in verdict.planned:
        tests = len(verdict.planned) * standing.test.comparisons
        plain = replace(confirm(rule, None, estimator, tests), basis="all")
        return replace(plain, adjusted_p=verdict.planned[rule]) if plain.difference else plain

    sample, inside = estimator.sample, estimator.sample.covariates.meets(rule)
    alone, given = standing.test.judge(rule), standing.judge(rule)
    widened = replace(estimator, widening=widening(alone.critical, sample))
    plain = replace(confirm(rule, None, estimator, 1, widened), basis="all")
    if plain.difference is None:
        return plain
    seen = plain.difference.estimate
    difference = seen * kept_share(alone.z, alone.critical)
    if verdict.quotes_model:
        predicted, target = verdict.selection.model.predict(sample.covariates), sample.target
        within, outside = (np.average(predicted[g], weights=target[g]) for g in (inside, ~inside))
        difference = within - outside
    corrected = confirm(rule, None, _less(widened, inside, seen - difference), 1)
    relative_p = plain.relative_p
    if relative_p is not None:  # any rule of the family may be chosen, on whichever scale
        relative_p = max(relative_p, standing.test.p_value_at(rule, special.ndtri(relative_p / 2)))
    passes = alone.passes and rule in standing.terms
    return replace(
        _with_estimates(plain, corrected),
        conditions=tuple(
            _adjusted(test, rule, at, standing) for at, test in enumerate(plain.conditions)
        ),
        adjusted_p=max(alone.p_value, given.p_value, 0 if passes else ALPHA),
        relative_adjusted_p=relative_p,
        detectable=findable(alone.critical, alone.se, sample),
        obstacle=plain.obstacle or _obstacle(rule, alone, seen, verdict),
    )


def _adjusted(test: ConditionTest, rule: Rule, position: int, standing: Standing) -> ConditionTest:
    if test.p_value is None:
        return test
    adjusted = condition_p_value(standing.test, standing.others(rule), rule, position)
    p_value = max(test.p_value, adjusted)
    return replace(test, p_value=p_value, matters=p_value < ALPHA)


def widening(critical: float, sample: Sample) -> float:
    """From a 95% interval to one that holds for every hypothesis of the search at once.

    The test's z cannot pass the root of the number of units; a t statistic can.
    """
    units = _count_units(sample)
    as_t = critical * np.sqrt((units - 1) / max(units - critical**2, 1))
    return float(max(as_t, critical) / USUAL_CRITICAL)


def findable(critical: float, se: float, sample: Sample) -> float | None:
    """The true difference that would pass four times in five. None where no difference would."""
    needed = critical + special.ndtri(POWER)
    # A true difference also adds to the variance that z is judged by.
    room = 1 - needed**2 / _count_units(sample)
    return float(se * needed / np.sqrt(room)) if room > 0 else None


def _count_units(sample: Sample) -> int:
    return int(sample.units.numbered(len(sample)).max()) + 1


def _obstacle(rule: Rule, alone: Tested, seen: float, verdict: Verdict) -> str | None:
    standing = verdict.standing
    if rule in standing.terms:
        if alone.passes and alone.z * seen < 0:
            return "Its difference has one direction where the arms overlap, and the other in all."
        return None
    test = standing.test
    if alone.passes and not test.judge(rule, where_recorded(test, rule, test.fit)).passes:
        names = named(test.family.unplaced(rule))
        return (
            f"Its difference rests on the patients with a blank in {names}, "
            "who count as having the typical value."
        )
    source = _explaining(rule, standing)
    if isinstance(source, Trend) and rule.columns == source.columns:
        return f"It is one step of the trend with {source.column}: no threshold was shown there."
    if source is None or not alone.passes:
        return None
    ids = {term.rule: term.id for term in verdict.selection.model.terms}
    name = f"the trend with {source.column}" if isinstance(source, Trend) else ids[source]
    return f"It was not shown to differ beyond its overlap with {name}."


def _explaining(rule: Rule, standing: Standing) -> Hypothesis | None:
    """The standing term that is most like the rule."""
    column = standing.test.family.column
    others = (*standing.terms, *standing.granted)
    return max(
        others, key=lambda other: abs(np.corrcoef(column(rule), column(other))[0, 1]), default=None
    )


def _less(estimator: Estimator, inside: Bools, excess: float) -> Estimator:
    """With the rule's difference smaller by `excess`, and the average effect unchanged.

    The smaller arm is the noisier, and so gives up more of it.
    """
    sample, scores = estimator.sample, estimator.scores
    shift = excess * (inside - np.average(inside, weights=sample.target))
    share = sample.treated.mean()
    treated, control = scores.treated - (1 - share) * shift, scores.control + share * shift
    return replace(estimator, scores=replace(scores, treated=treated, control=control))


def _with_estimates(seen: Any, corrected: Any) -> Any:
    """The record `seen`, with its limits and tests, and the point estimates of `corrected`."""
    if not (is_dataclass(seen) and is_dataclass(corrected)):
        return seen
    if getattr(seen, "direction", None) != getattr(corrected, "direction", None):
        return None  # a number needed to treat that the correction turned into one needed to harm
    values = {
        item.name: _with_estimates(getattr(seen, item.name), getattr(corrected, item.name))
        for item in fields(seen)
        if item.name not in RATIOS_AS_SEEN
    }
    if "estimate" in values:
        values["estimate"] = corrected.estimate  # type: ignore[union-attr]
        if values.get("ci_low") is not None:  # a model's mean can lie outside what was seen
            values["ci_low"] = min(values["ci_low"], values["estimate"])
        if values.get("ci_high") is not None and not values.get("through_infinity"):
            values["ci_high"] = max(values["ci_high"], values["estimate"])
    return replace(seen, **values)  # type: ignore[type-var]
