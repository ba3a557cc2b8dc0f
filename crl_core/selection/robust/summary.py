"""A few readable terms that follow an estimated effect (after Hahn and Carvalho 2015)."""

from dataclasses import replace

import numpy as np

from crl_core.common.arrays import Floats, snap
from crl_core.search.basis import BasisFunction
from crl_core.search.least_squares import LeastSquares, Objective
from crl_core.search.placement import GroupedResponse, place_cuts
from crl_core.search.stepwise import StepwiseSearch, Subset
from crl_core.selection.robust.averaging import Averaged

# A unit of penalty is this share of the estimate's own squared error. A rule's penalty is 10 to
# 20, so the terms stop at detail well below that error.
RESOLUTION = 0.003
TWINS_FROM = 0.8  # a correlation: two cuts near the median then part under a ninth of the patients
TWINS_DIFFER = 10.0  # the chi-squared from which what parts two such rules is no mere doubt
SMOOTH_DEGREES = 2  # what the averaging is taken to add to the degrees of freedom in that error


def summarize(
    averaged: Averaged, fit: LeastSquares, weights: Floats, search: StepwiseSearch
) -> Subset:
    """Down to the detail that the data can vouch for. `fit` is the search's own, to the outcomes.

    The terms are fitted to the estimate, and so share its shrinkage. Fitted to the outcomes, each
    would bring its own noise.
    """
    effects = snap(averaged.effects)
    uncertainty = fit.dispersion * (len(fit.columns) + SMOOTH_DEGREES) / fit.gram[0, 0]
    search = replace(search, mixes=False, dispersion=RESOLUTION * uncertainty * len(effects))
    objective = Objective(weights * effects, weights)
    start = [term for term in averaged.certain if search.is_readable(term)][: search.most_terms]
    terms: list[BasisFunction] = search.run(search.start(objective, start), []).terms
    if set(terms) != set(averaged.certain):  # whose cuts both arms' outcomes have placed already
        grouped = GroupedResponse(effects, weights, np.zeros(len(effects), np.intp))
        terms = place_cuts(terms, search, grouped)
    clear = TWINS_DIFFER * fit.dispersion * weights.sum() / fit.gram[0, 0]
    return search.prune(_without_twins(search.start(objective, terms), averaged.certain, clear))


def _without_twins(subset: Subset, certain: list[BasisFunction], clear: float) -> Subset:
    """Doubt about where a cut lies would show as two rules a hair apart. The stronger one stays.

    Both stay where the loss of either would be `clear`.
    """
    while len(subset.terms) > 1:
        own = slice(len(subset.fit.columns) - len(subset.terms), None)
        alike = np.abs(np.corrcoef(subset.fit.columns[own])).round(6) >= TWINS_FROM
        rules = np.array([not term.trends for term in subset.terms])
        losses = subset.fit.losses()[own].astype(np.float32)
        doubted = np.array([term not in certain for term in subset.terms]) & (losses < clear)
        twins = np.flatnonzero(rules & doubted & (alike[:, rules].sum(axis=1) > 1))
        if len(twins) == 0:
            break
        subset = subset.minus(subset.terms[twins[np.argmin(losses[twins])]])
    return subset
