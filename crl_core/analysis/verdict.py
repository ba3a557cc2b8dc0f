"""Selection's rules meet the test on all patients, and the model is made to agree with it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from crl_core.analysis.amending import amended
from crl_core.analysis.confirmation import shortage
from crl_core.analysis.multiplicity import ALPHA, holm
from crl_core.analysis.search_test.emphasis import emphasis
from crl_core.analysis.search_test.family import Family, Hypothesis
from crl_core.analysis.search_test.maximum import SearchTest
from crl_core.analysis.search_test.statistic import EffectFit
from crl_core.analysis.search_test.stepdown import Standing, shortened, step_down
from crl_core.discovery.discover import rule_covariates
from crl_core.estimation.effects import Estimator
from crl_core.rules import Rule
from crl_core.selection import Selection
from crl_core.selection.expert import Expert
from crl_core.selection.robust.d_learning import DEFAULT_MAX_RULES
from crl_core.settings import Settings


@dataclass(frozen=True, eq=False)
class Verdict:
    selection: Selection  # with the model to report
    standing: Standing
    planned: dict[Rule, float]  # the adjusted p-value of each rule specified in advance
    quotes_model: bool  # whether a rule's quoted effect is the model's mean in its patients


def reach_verdict(
    selection: Selection, estimator: Estimator, settings: Settings, comparisons: int
) -> Verdict:
    """The published method's rules and weights are judged, but stay exactly as it gave them."""
    sample = estimator.sample
    covariates = rule_covariates(sample.covariates, settings)
    family = Family(covariates, partial(emphasis, sample), sample.covariates.blanks())
    test = SearchTest(EffectFit.constant(sample, estimator.scores.effect), family, comparisons)
    rules = [term.rule for term in selection.model.terms]
    planned = _planned([rule for rule in rules if rule.prespecified], estimator, comparisons)
    granted = [
        rule
        for rule, p_value in planned.items()
        if p_value < ALPHA and shortage(estimator, sample.covariates.meets(rule)) is None
    ]
    searched = [rule for rule in rules if rule not in planned]
    if settings.method == "published":
        standing = step_down(test, searched, granted, may_add=None)
        return Verdict(selection, standing, planned, quotes_model=False)
    editor = _Editor(selection, estimator, Expert(selection.discovery, settings))
    standing = editor.tidied(step_down(test, searched, granted, editor.may_add))
    return Verdict(
        amended(selection, standing, estimator, editor.expert), standing, planned, quotes_model=True
    )


def _planned(rules: list[Rule], estimator: Estimator, comparisons: int) -> dict[Rule, float]:
    """They pay for each other, in every pair of arms, and not for the search."""
    p_values = []
    for inside in map(estimator.sample.covariates.meets, rules):
        testable = estimator.can_estimate(inside) and estimator.can_estimate(~inside)
        p_values.append(estimator.difference(inside, ~inside).p_value if testable else 1.0)
    return {rule: min(comparisons * p, 1) for rule, p in zip(rules, holm(p_values), strict=True)}


@dataclass(frozen=True, eq=False)
class _Editor:
    """Changes the default method's model, within what the user allows."""

    selection: Selection
    estimator: Estimator
    expert: Expert

    @property
    def _own(self) -> list[Rule]:
        return [t.rule for t in self.selection.model.terms if t.id in self.selection.own_ids]

    @property
    def _room(self) -> int:
        return self.expert.room(DEFAULT_MAX_RULES)

    def may_add(self, rule: Rule, terms: Sequence[Hypothesis]) -> bool:
        taken = sum(isinstance(term, Rule) and term not in self._own for term in terms)
        return taken < self._room and self._allowed(rule)

    def _allowed(self, rule: Rule) -> bool:
        """One too small to confirm is allowed: barred, it would return with idle conditions."""
        membership = self.selection.discovery.membership
        bits = membership.bits(rule.conditions)
        return membership.is_short_enough(rule) and self.expert.allows(bits)

    def tidied(self, standing: Standing) -> Standing:
        for position, term in enumerate(standing.terms):
            if isinstance(term, Rule) and term not in self._own:
                tidy = self._worded(shortened(standing, term, self._allowed), standing)
                if tidy not in standing.terms:
                    terms = standing.terms
                    standing = standing.with_terms(
                        [*terms[:position], tidy, *terms[position + 1 :]]
                    )
        return standing

    def _worded(self, rule: Rule, standing: Standing) -> Rule:
        """With round cuts; and one condition names the side where treatment does more."""
        if any(term.rule == rule for term in self.selection.model.terms):
            return rule
        ranked, sample = self.selection.discovery.ranked, self.estimator.sample
        average = np.average(self.estimator.scores.effect, weights=sample.target)
        if len(rule.conditions) == 1 and standing.test.judge(rule).z * average < 0:
            rule = Rule((ranked.opposite(rule.conditions[0]),))
        return ranked.printable(rule)
