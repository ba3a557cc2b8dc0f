"""The terms that stand given each other, so that a true rule's neighbours are not confirmed too."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from crl_core.analysis.multiplicity import ALPHA
from crl_core.analysis.search_test.family import Hypothesis, Trend
from crl_core.analysis.search_test.maximum import SearchTest, Tested
from crl_core.analysis.search_test.scan import promising_pairs, promising_singles
from crl_core.analysis.search_test.statistic import EffectFit
from crl_core.common.threads import side_by_side
from crl_core.rules import Rule

MOST_ADDED = 8
SINGLES_TRIED = 8


@dataclass(frozen=True, eq=False)
class Standing:
    """`terms` stand given each other and given `granted`, which were confirmed by other means."""

    test: SearchTest
    granted: tuple[Rule, ...]
    terms: tuple[Hypothesis, ...]
    fit: EffectFit  # on `terms`, then `granted`

    @classmethod
    def of(
        cls, test: SearchTest, granted: Sequence[Rule], terms: Sequence[Hypothesis]
    ) -> "Standing":
        family = test.family
        columns = (
            np.array([family.column(term), *family.unplaced(term).values()])
            for term in (*terms, *granted)
        )
        return cls(test, tuple(granted), tuple(terms), test.fit.plus(*columns))

    def with_terms(self, terms: Sequence[Hypothesis]) -> "Standing":
        return Standing.of(self.test, self.granted, terms)

    def others(self, hypothesis: Hypothesis) -> EffectFit:
        own = [self.terms.index(hypothesis)] if hypothesis in self.terms else []
        return where_recorded(self.test, hypothesis, self.fit.without(*own) if own else self.fit)

    def judge(self, hypothesis: Hypothesis) -> Tested:
        return self.test.judge(hypothesis, self.others(hypothesis))


def where_recorded(test: SearchTest, hypothesis: Hypothesis, fit: EffectFit) -> EffectFit:
    """The fit in which the hypothesis owes nothing to the patients whom it cannot place."""
    unplaced = test.family.unplaced(hypothesis).values()
    return fit.plus(*unplaced) if unplaced else fit


def step_down(
    test: SearchTest,
    selected: Sequence[Rule],
    granted: Sequence[Rule],
    may_add: Callable[[Rule, Sequence[Hypothesis]], bool] | None,
) -> Standing:
    """Drop the selected rules that fail given the rest; then add whatever else would pass.

    A trend that passes alone starts in the model beside its best cut, and the better one stays.
    With no `may_add`, the selected rules are judged among themselves.
    """
    if may_add is None:
        return _pruned(Standing.of(test, granted, selected))
    start: list[Hypothesis] = list(selected)
    for name, own in test.singles.items():
        if any(tested.hypothesis == Trend(name) and tested.passes for tested in own):
            cut = next(t.hypothesis for t in own if isinstance(t.hypothesis, Rule))
            has_cut = any(rule.columns == (name,) for rule in selected)
            start += [Trend(name)] if has_cut or not may_add(cut, start) else [Trend(name), cut]
    standing = _pruned(Standing.of(test, granted, start))
    tried: set[Hypothesis] = set()
    for _ in range(MOST_ADDED):
        passing = [
            tested
            for tested in _candidates(standing)
            if tested.passes
            and (new := tested.hypothesis) not in tried
            and (isinstance(new, Trend) or may_add(new, standing.terms))
            and test.judge(new).passes
            and (not test.family.unplaced(new) or standing.judge(new).passes)
        ]
        if not passing:
            break
        best = max(passing, key=lambda tested: _merit(test, tested.hypothesis, tested.z**2))
        tried.add(best.hypothesis)
        standing = _pruned(standing.with_terms([*standing.terms, best.hypothesis]))
    return standing


def shortened(standing: Standing, rule: Rule, allowed: Callable[[Rule], bool]) -> Rule:
    """Each condition that stays is confirmed in its own right, or the rule fails without it."""
    test, others = standing.test, standing.others(rule)
    while len(rule.conditions) > 1:
        p_values = [condition_p_value(test, others, rule, at) for at in range(len(rule.conditions))]
        idle = (rule.without(at) for at in np.argsort(p_values)[::-1] if p_values[at] >= ALPHA)
        passing = (r for r in idle if test.judge(r, others).passes and test.judge(r).passes)
        if (shorter := next(filter(allowed, passing), None)) is None:
            break
        rule = shorter
    return rule


def condition_p_value(test: SearchTest, others: EffectFit, rule: Rule, position: int) -> float:
    """Of the rule given its other conditions, allowing for a search among single covariates."""
    z, _ = others.plus(test.family.column(rule.without(position))).test(test.family.column(rule))
    return test.p_value_at(Rule((rule.conditions[position],)), z)


def _pruned(standing: Standing) -> Standing:
    test, fit = standing.test, standing.fit
    kept = dict(enumerate(standing.terms))
    while kept:
        squares = fit.rough_squares()
        weakest_first = sorted(
            kept,
            key=lambda at: (
                _is_traced(kept[at], kept.values()),
                _merit(test, kept[at], float(squares[at])),
            ),
        )
        failing = (
            at
            for at in weakest_first
            if not test.judge(kept[at], where_recorded(test, kept[at], fit.without(at))).passes
        )
        if (at := next(failing, None)) is None:
            break
        fit = fit.without(at)
        del kept[at]
    return (
        standing if len(kept) == len(standing.terms) else standing.with_terms(list(kept.values()))
    )


def _is_traced(term: Hypothesis, terms: Iterable[Hypothesis]) -> bool:
    """Beside several of its own steps a trend adds little, so they must be judged first."""
    if not isinstance(term, Trend):
        return False
    return sum(isinstance(other, Rule) and term.column in other.columns for other in terms) > 1


def _candidates(standing: Standing) -> list[Tested]:
    test, fit = standing.test, standing.fit
    if not (standing.terms or standing.granted):
        return [*(tested for own in test.singles.values() for tested in own), *test.pairs]
    patients = len(fit.scores)
    promises = side_by_side(partial(promising_singles, fit), test.family.splits.values(), patients)
    singles = [found for own in promises for found in own]
    best = [h for _, h in sorted(singles, key=lambda found: -found[0])[:SINGLES_TRIED]]
    best += promising_pairs(fit, test.family)
    return list(side_by_side(partial(test.judge, fit=fit), best, patients))


def _merit(test: SearchTest, hypothesis: Hypothesis, square: float) -> float:
    """How far z² clears its critical value."""
    return round(square - test.least_critical(hypothesis) ** 2, 4)
