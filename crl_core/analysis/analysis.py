"""What the patients say of the selected rules: all of them, or those who were held out."""

from dataclasses import dataclass, replace

import numpy as np

from crl_core.analysis.confirmation import confirm_held_out
from crl_core.analysis.frontier import dominant
from crl_core.analysis.heterogeneity import assess
from crl_core.analysis.modifiers import best_leads, rank_modifiers
from crl_core.analysis.policy import Trial, evaluate_policy
from crl_core.analysis.power import findable_by_search, findable_by_split
from crl_core.analysis.quoted import quote
from crl_core.analysis.ranking import Ranking
from crl_core.analysis.refits import predict_forward, predictions
from crl_core.analysis.rule_findings import describe_rules
from crl_core.analysis.search_test.maximum import as_p_value
from crl_core.analysis.verdict import Verdict
from crl_core.cohort.covariates import Covariates
from crl_core.common.arrays import Bools
from crl_core.estimation.effects import Estimator
from crl_core.findings.heterogeneity import Heterogeneity, Policy, Ranker
from crl_core.findings.modifiers import Modifier
from crl_core.findings.rules import RuleFinding, Subgroup
from crl_core.selection import Selection
from crl_core.selection.rule_model import RuleModel
from crl_core.settings import Settings


@dataclass(frozen=True, eq=False)
class Analysis:
    rules: tuple[RuleFinding, ...]
    heterogeneity: Heterogeneity
    modifiers: tuple[Modifier, ...]
    checked: Estimator  # the patients on whom predictions were checked
    ranking: Ranking  # of those patients


def examine_everyone(verdict: Verdict, estimator: Estimator, settings: Settings) -> Analysis:
    selection, sample = verdict.selection, estimator.sample
    rules = describe_rules(
        selection, sample, estimator, lambda term: quote(term.rule, verdict, estimator)
    )
    modifiers = rank_modifiers(verdict, estimator)
    rows, ranking = predict_forward(sample, settings) or _unranked(estimator)
    checked = estimator.on(selection.model.columns).take(rows)
    p_value, adjusted_p = overall_p_values(verdict)
    nothing = not (any(r.confirmed for r in rules) or any(m.confirmed for m in modifiers))
    heterogeneity = replace(
        assess(ranking, _ranker(selection), checked),
        p_value=p_value,
        adjusted_p=adjusted_p,
        basis="all",
        detectable=findable_by_search(verdict.standing.test, sample),
        leads=best_leads(verdict, estimator) if nothing else (),
    )
    if not selection.model.columns:  # no prediction to check: the gain is the average effect's
        checked, ranking = estimator, _unranked(estimator)[1]
    return Analysis(rules, heterogeneity, modifiers, checked, ranking)


def overall_p_values(verdict: Verdict) -> tuple[float, float]:
    """Of the claim that the effect varies: within this pair of arms, and among all the pairs."""
    test = verdict.standing.test
    rules = (t.rule for t in verdict.selection.model.terms if t.rule not in verdict.planned)
    log_errors = min([test.overall, *(test.judge(rule).log_errors for rule in rules)])
    return as_p_value(log_errors - np.log(test.comparisons)), as_p_value(log_errors)


def examine_held_out(
    selection: Selection, estimator: Estimator, held_out: Bools, tests: int
) -> Analysis:
    """`tests` is the number of rules in the whole run."""
    held = estimator.take(held_out)
    rules = describe_rules(
        selection, estimator.sample, held, lambda t: confirm_held_out(t, selection, held, tests)
    )
    sample = held.sample
    predicted = predictions(selection, sample.covariates)
    ranking = Ranking.of(predicted, sample.target, sample.endpoint.benefit_sign)
    heterogeneity = replace(
        assess(ranking, _ranker(selection), held), detectable=findable_by_split(selection, held)
    )
    if _ranker(selection) == "forest":  # the model itself prefers no patient
        ranking = _unranked(held)[1]
    return Analysis(rules, heterogeneity, (), held, ranking)


def allocate(
    model: RuleModel, cohort: Covariates, analysis: Analysis, settings: Settings
) -> Policy:
    """`cohort` holds every patient who could be treated, matched or not."""
    sample, scores = analysis.checked.sample, analysis.checked.scores.effect
    predicted = model.predict(sample.covariates)
    return evaluate_policy(
        model.predict(cohort),
        model.membership(cohort),
        [term.id for term in model.terms],
        Trial(predicted, analysis.ranking, scores, sample.target, sample.units),
        sample.endpoint,
        settings.capacity,
        settings.min_benefit,
    )


def frontier(
    analysis: Analysis, pooled: dict[str, tuple[Subgroup, ...]]
) -> dict[str, tuple[Subgroup, ...]]:
    """By method. A comparison's own, pooled `crl` points replace this run's."""
    subgroups = (
        Subgroup(rule.text, rule.conditions, rule.support, rule.cate, rule.holdout.estimate)
        for rule in analysis.rules
    )
    ours = pooled.get("crl", dominant(subgroups, analysis.checked.sample.endpoint.benefit_sign))
    ids = {rule.conditions: rule.id for rule in analysis.rules}
    return pooled | {"crl": tuple(replace(g, rule_id=ids.get(g.conditions)) for g in ours)}


def _ranker(selection: Selection) -> Ranker:
    return "rules" if selection.model.varies else "forest"


def _unranked(estimator: Estimator) -> tuple[Bools, Ranking]:
    """Everyone, tied at the average effect."""
    sample, everyone = estimator.sample, np.ones(len(estimator.sample), dtype=bool)
    average = np.full(len(sample), estimator.mean(everyone).estimate)
    return everyone, Ranking.of(average, sample.target, sample.endpoint.benefit_sign)
