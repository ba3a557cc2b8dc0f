"""The default method's model, made to agree with what the test confirmed."""

import numpy as np

from crl_core.analysis.search_test.curse import kept_share
from crl_core.analysis.search_test.family import Trend
from crl_core.analysis.search_test.stepdown import Standing
from crl_core.common.arrays import Floats
from crl_core.estimation.effects import Estimator
from crl_core.rules import Line, Rule
from crl_core.search.basis import Basis
from crl_core.search.least_squares import LeastSquares, Objective
from crl_core.selection import Selection
from crl_core.selection.expert import Expert
from crl_core.selection.robust.d_learning import DEFAULT_MAX_RULES
from crl_core.selection.rule_model import Term
from crl_core.selection.selection import with_terms

# By its correlation with a term that passes, the chi-squared that a failed one needs to stay. From
# 0.5 it was an attempt at that term, and from 0.8 it may be that term with an idle condition.
NEEDED_BY_CORRELATION = {0.5: 10.0, 0.8: 25.0}
LEAST_KEPT = 0.5  # of a confirmed difference: what `kept_share` leaves of one that just passed


def amended(
    selection: Selection, standing: Standing, estimator: Estimator, expert: Expert
) -> Selection:
    """Every standing term is in the model, which still follows selection's estimate.

    That estimate is a posterior mean, so the winner's curse is already out of it. Where it shows
    less than half of a difference that the test confirmed, it is raised to that. The user's own
    rules, and those too small for selection, were not shrunk by it, and are fitted to the scores.
    """
    model, sample = selection.model, estimator.sample
    measure, scores = sample.covariates.measure, estimator.scores.effect
    own = [term.rule for term in model.terms if term.id in selection.own_ids]
    old: list[Rule | Line] = [*(t.rule for t in model.terms), *(t.line for t in model.trends)]
    found = _standing_terms(selection, standing, own)[: expert.room(DEFAULT_MAX_RULES)]
    new = [measure(term) for term in found if term not in old]
    failed = [term for term in old if term not in (*own, *found)]
    # Of a set of bands one is the reference. Were it the one that stands, the others would carry
    # its effect, and be shrunk as noise.
    stands = (*standing.terms, *standing.granted)
    in_order = sorted((*expert.own, *expert.implied), key=lambda rule: rule not in stands)
    tested = [*expert.independent(in_order), *found]
    terms, predicted = [Rule(()), *tested, *failed], model.predict(sample.covariates)
    columns = np.array([measure(term) for term in terms])
    weights = sample.target / sample.target.sum()
    # In standard errors, so that a term's loss is a chi-squared.
    objective = Objective(weights * predicted / max(standing.fit.standard_error, 1e-300), weights)
    needed = [_needed(column, new) for column in columns[1 + len(tested) :]]
    room = expert.room(DEFAULT_MAX_RULES) - len(found)
    kept = _still_needed(LeastSquares.of(objective, columns), np.array(needed), room)
    terms, columns = [terms[at] for at in kept], columns[kept]

    def fit(values: Floats, count: int) -> Floats:
        weighted = columns[:count] * sample.target
        return np.linalg.lstsq(weighted @ columns[:count].T, weighted @ values, rcond=1e-10)[0]

    sizes = fit(predicted, len(terms))
    seen, shown = (fit(values, 1 + len(tested)) for values in (scores, sizes @ columns))
    moves = {}
    for at, term in enumerate(tested, start=1):
        if isinstance(term, Rule) and (term in own or _is_out_of_reach(term, selection)):
            moves[at] = seen[at] * _kept(term, standing) - shown[at]
        elif shown[at] * seen[at] < LEAST_KEPT * seen[at] ** 2:
            moves[at] = seen[at] * LEAST_KEPT - shown[at]
    sizes[: len(seen)] += _least_change(columns[: len(seen)], sample.target, moves)
    sizes[0] += np.average(scores - sizes @ columns, weights=sample.target)
    sizes[np.abs(sizes) < 1e-9 * np.abs(sizes).max()] = 0  # other terms carry all of its effect
    contributions = dict(zip(terms[1:], sizes[1:].tolist(), strict=True))
    contributions |= {rule: 0.0 for rule in own if rule not in contributions}
    rules = [_term(t, size, estimator) for t, size in contributions.items() if isinstance(t, Rule)]
    trends = {term: size for term, size in contributions.items() if isinstance(term, Line)}
    return with_terms(selection, float(sizes[0]), rules, own, trends)


def _still_needed(fit: LeastSquares, needed: Floats, room: int) -> list[int]:
    """The columns to keep. The last ones failed the test: `room` of them may stay, if `needed`.

    What has gone already counts too: terms that overlap are each of little use, given the others.
    """
    first, kept = len(fit.columns) - len(needed), list(range(len(fit.columns)))
    whole = fit.explained
    while len(needed):
        lost = max(whole - fit.explained, 0)
        margins = (lost + fit.losses()[first:] - needed).astype(np.float32)
        if len(needed) <= room and margins.min() >= 0:
            break
        weakest = int(np.argmin(margins))
        fit, needed = fit.minus(first + weakest), np.delete(needed, weakest)
        del kept[first + weakest]
    return kept


def _least_change(columns: Floats, weights: Floats, moves: dict[int, float]) -> Floats:
    """Coefficients that make `moves`, with the rest giving back what they share with those."""
    change = np.array([moves.get(at, 0.0) for at in range(len(columns))])
    free = [at for at in range(len(columns)) if at not in moves]
    gram = (columns[free] * weights) @ columns.T
    change[free] = -np.linalg.lstsq(gram[:, free], gram @ change, rcond=1e-10)[0]
    return change


def _standing_terms(selection: Selection, standing: Standing, own: list[Rule]) -> list[Rule | Line]:
    """Those that the user did not write, the rules first."""
    basis = Basis(selection.discovery.membership)
    position = basis.ranked.covariates.position
    rules = [term for term in standing.terms if isinstance(term, Rule) and term not in own]
    lines = [basis.line(position(t.column)) for t in standing.terms if isinstance(t, Trend)]
    return [*rules, *lines]


def _is_out_of_reach(rule: Rule, selection: Selection) -> bool:
    membership = selection.discovery.membership
    return not membership.is_large_enough(membership.bits(rule.conditions))


def _kept(rule: Rule, standing: Standing) -> float:
    if rule.prespecified:
        return 1.0
    tested = standing.judge(rule)
    return kept_share(tested.z, tested.critical)


def _term(rule: Rule, contribution: float, estimator: Estimator) -> Term:
    inside = estimator.sample.covariates.meets(rule)
    cate = estimator.arm(inside, True)[0] - estimator.arm(inside, False)[0]
    return Term("", rule, float(inside.mean()), cate, contribution)


def _needed(column: Floats, passing: list[Floats]) -> float:
    alike = max((abs(np.corrcoef(column, other)[0, 1]) for other in passing), default=0.0)
    return max((v for least, v in NEEDED_BY_CORRELATION.items() if alike >= least), default=0.0)
