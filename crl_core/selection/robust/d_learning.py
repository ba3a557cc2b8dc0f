"""The default selection: D-learning on residuals, then a search for the fewest rules that fit."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from crl_core.common.arrays import Floats
from crl_core.common.streams import Stream
from crl_core.discovery.discover import Discovery
from crl_core.findings.rules import CrossValidation
from crl_core.rules import Line, Rule
from crl_core.search.basis import BasisFunction
from crl_core.search.least_squares import LeastSquares
from crl_core.search.placement import place_cuts
from crl_core.search.stepwise import StepwiseSearch, Subset
from crl_core.selection.expert import Expert
from crl_core.selection.lasso import weighted_lasso_cv
from crl_core.selection.robust.averaging import average_models
from crl_core.selection.robust.prognosis import Prognosis
from crl_core.selection.robust.residuals import Residuals
from crl_core.selection.robust.summary import summarize
from crl_core.selection.weighing import Weighing
from crl_core.settings import Settings

DEFAULT_MAX_RULES = 30  # about a page; trends count as rules
MAX_TERMS = 40  # above the cap on rules, so that the cap cuts the summary and not the estimate
LASSO_POOL = 100  # bounds the LASSO's time; the search can rebuild a candidate that is left out
LASSO_FOLDS = 10  # as in the published method
ALWAYS_SHORTLISTED = 10  # the strongest alone, as the LASSO keeps only one of several alike
CANDIDATES_AT_ONCE = 32  # bounds the memory
# The first pass only has to find the terms that are large enough to disturb the baseline.
FIRST_PASS_TERMS = 8
FIRST_PASS_ROUNDS = 2
BASELINE_REFITS = 2  # at most: each is a whole cross-fit of the outcome model
UNFELT = 0.05  # an effect that varies by under this share of the noise needs no refit at all
SETTLED = 0.15  # a change in the fit under this share of the noise is not worth another refit


def weigh_robust(discovery: Discovery, expert: Expert, settings: Settings) -> Weighing:
    """Estimate the conditional average treatment effect as a short sum of rules and trends.

    With tau(x) = b0 + sum_k b_k r_k(x), it seeks the rules r_k and contributions b_k that minimize

        sum_i w_i (Y_i - m(X_i) - (A_i - e(X_i)) tau(X_i))^2 / s^2  +  sum_k penalty(r_k)

    Y is the outcome, A the arm (0 or 1), e the propensity, m the cross-fitted mean outcome given X
    alone, w the weight in the estimand, and s^2 the dispersion. The first sum is the R-loss (Nie
    and Wager 2021, after Robinson 1988); in a 1:1 trial it is the loss of D-learning (Qi and Liu
    2018) on the outcome's residual. The second is in the manner of the extended BIC (Chen and Chen
    2008), and is set out in `crl_core.search.penalty`.

    1. `_shortlist`: a LASSO picks among the forest's candidates (Wu and others).
    2. `_find_terms`: a stepwise search minimizes the criterion, from no rule. It may use trends.
    3. `average_models` keeps the terms beyond doubt, and averages over the rest and their rivals
       (Hoeting and others 1999; Wang and others 2020). This gives a posterior mean of tau.
    4. `summarize` fits a few rules and straight trends to that mean (Hahn and Carvalho 2015).

    docs/selection.md has each step in full.

    Chen and Chen (2008). Extended Bayesian information criteria for model selection with large
        model spaces. Biometrika 95, 759-771.
    Hahn and Carvalho (2015). Decoupling shrinkage and selection in Bayesian linear models.
        Journal of the American Statistical Association 110, 435-448.
    Hoeting, Madigan, Raftery and Volinsky (1999). Bayesian model averaging: a tutorial.
        Statistical Science 14, 382-417.
    Nie and Wager (2021). Quasi-oracle estimation of heterogeneous treatment effects.
        Biometrika 108, 299-319.
    Qi and Liu (2018). D-learning to estimate optimal individual treatment rules.
        Electronic Journal of Statistics 12, 3601-3638.
    Robinson (1988). Root-N-consistent semiparametric regression. Econometrica 56, 931-954.
    Wang, Sarkar, Carbonetto and Stephens (2020). A simple new approach to variable selection in
        regression. Journal of the Royal Statistical Society B 82, 1273-1300.
    Wu, Liu, Ren, Ma and Chang. arXiv:2310.06746, the paper on causal rule learning.
    """
    assert discovery.expected is not None
    residuals, scale = Residuals(discovery, discovery.expected), discovery.outcome_model.scale
    objective = residuals.objective()
    if discovery.forest is None:
        base_effect = scale * objective.moment.sum() / objective.weight.sum()
        return Weighing(base_effect, [], np.empty(0), np.empty(0), None)

    room = expert.room(DEFAULT_MAX_RULES)
    search = _search(discovery, expert, max(room, MAX_TERMS), settings.interactions)
    start = search.start(objective, [])
    shortlist, curve = _shortlist(discovery, expert, start.fit, settings)
    subset, residuals = _find_terms(start, shortlist, search, residuals)
    outcome = discovery.outcome_model.response
    prognosis = Prognosis.of(discovery.ranked.covariates, outcome, residuals.per_arm())
    averaged = average_models(subset, shortlist, prognosis, search)
    # Held-out patients test rules alone, so there a trend is left as a ladder of cuts.
    readable = replace(search, most_terms=room, trends=settings.holdout is None)
    subset = summarize(averaged, subset.fit, residuals.weights, readable)
    return _as_weighing(subset, search, expert.own, residuals, curve)


def _as_weighing(
    subset: Subset,
    search: StepwiseSearch,
    own: Sequence[Rule],
    residuals: Residuals,
    curve: CrossValidation | None,
) -> Weighing:
    """The terms in their columns' own words, and their contributions in the outcome's units."""
    discovery = residuals.discovery
    terms = [Rule(()), *own, *map(search.basis.readable, subset.terms)]
    columns = subset.fit.columns.copy()
    for column, term in zip(columns, terms, strict=True):
        if isinstance(term, Line):
            column[:] = discovery.ranked.covariates.along(term)
    sizes = LeastSquares.of(subset.fit.objective, columns).coefficients
    sizes = discovery.outcome_model.scale * sizes
    average, base_effect = np.average(sizes @ columns, weights=residuals.weights), sizes[0]
    rules, contributions, trends = [], [], {}
    for position, (term, size) in enumerate(zip(terms[1:], sizes[1:], strict=True)):
        if isinstance(term, Line):
            trends[term] = float(size)
            continue
        # One condition can be put either way round: name the side where treatment does more.
        if position >= len(own) and len(term.conditions) == 1 and size * average < 0:
            term = Rule((discovery.ranked.opposite(term.conditions[0]),))
            base_effect, size = base_effect + size, -size
        rules.append(term)
        contributions.append(size)
    cates = discovery.subgroup_effects(discovery.membership.matrix(rules), residuals.expected)
    return Weighing(float(base_effect), rules, cates, np.array(contributions), curve, trends)


def _search(
    discovery: Discovery, expert: Expert, most_terms: int, products: bool
) -> StepwiseSearch:
    """The user's own rules are in every fit, and struck ones in none."""
    fixed = discovery.membership.matrix([Rule(()), *expert.own]).astype(float)
    return replace(
        StepwiseSearch.among(discovery.membership, fixed, most_terms),
        trends=True,
        allows=expert.allows,
        products=(lambda rules: expert.products([*expert.own, *rules])) if products else None,
    )


def _shortlist(
    discovery: Discovery, expert: Expert, empty: LeastSquares, settings: Settings
) -> tuple[list[BasisFunction], CrossValidation | None]:
    """The candidates that the cross-validated LASSO keeps, and the strongest few on their own."""
    pool = expert.allowed(discovery.candidates)
    if not pool:
        return [], None
    matrix = discovery.membership.matrix
    batches = (pool[at : at + CANDIDATES_AT_ONCE] for at in range(0, len(pool), CANDIDATES_AT_ONCE))
    gains = np.concatenate([empty.gains(matrix(batch).astype(float)) for batch in batches])
    pool = [pool[m] for m in np.argsort(-gains.astype(np.float32), kind="stable")[:LASSO_POOL]]
    objective = empty.objective
    fit = weighted_lasso_cv(
        matrix(pool),
        np.ones(len(pool)),
        objective.moment / np.maximum(objective.weight, 1e-12),
        objective.weight / objective.weight.mean(),
        discovery.sample.folds(LASSO_FOLDS, Stream.LASSO_FOLDS.generator(settings.seed)),
        intercept=True,
        most_terms=MAX_TERMS,
    )
    kept = [
        rule for m, rule in enumerate(pool) if fit.coefficients[m] != 0 or m < ALWAYS_SHORTLISTED
    ]
    terms = [BasisFunction(tuple(discovery.ranked.in_search_order(rule))) for rule in kept]
    scale = discovery.outcome_model.scale
    return terms, fit.curve_in_units(scale, scale**2)


def _find_terms(
    subset: Subset, shortlist: list[BasisFunction], search: StepwiseSearch, residuals: Residuals
) -> tuple[Subset, Residuals]:
    """The terms that minimize the criterion, and the residuals that they were last fitted to."""
    # Rules go first, so that a trend has to beat them.
    rules_only = replace(search, trends=False, most_terms=FIRST_PASS_TERMS)
    subset = rules_only.run(subset, shortlist, FIRST_PASS_ROUNDS)
    subset = (
        search.simplified(subset) if subset.terms else search.run(subset, [], FIRST_PASS_ROUNDS)
    )
    if len(subset.fit.columns) == 1:
        return subset, residuals

    # A large effect leaks into the baseline as noise, so fit the baseline again around it.
    discovery = residuals.discovery
    background, fitted = residuals, subset.fit.coefficients @ subset.fit.columns
    moved = fitted - fitted.mean()
    for _ in range(BASELINE_REFITS):
        if not _is_slight(moved, subset.fit, UNFELT):
            background = Residuals(discovery, discovery.outcome_model.fit(subset.fit.columns[1:]))
        subset, residuals = _placed(subset.terms, search, background)
        subset = search.run(subset, shortlist)
        moved = subset.fit.coefficients @ subset.fit.columns - fitted
        fitted = fitted + moved
        if _is_slight(moved, subset.fit, SETTLED):
            break
    subset, residuals = _placed(subset.terms, search, background)
    return search.prune(subset), residuals


def _is_slight(change: Floats, fit: LeastSquares, share_of_noise: float) -> bool:
    return bool(np.mean(fit.objective.weight * change**2) < share_of_noise * fit.dispersion)


def _placed(
    terms: list[BasisFunction], search: StepwiseSearch, background: Residuals
) -> tuple[Subset, Residuals]:
    terms = place_cuts(terms, search, background.per_arm())
    residuals = background.around(search.columns(terms))
    return search.start(residuals.objective(), terms), residuals
