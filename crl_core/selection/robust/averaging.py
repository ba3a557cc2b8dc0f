"""The posterior mean of the effect, over the models that the data cannot tell apart.

A search keeps a term or drops it, which is costly where the evidence is weak. So only the terms
beyond doubt are taken as given. The rest of the effect is a sum of single effects (Wang, Sarkar,
Carbonetto and Stephens 2020): each of a few layers is empty, or one rival term, or something
smooth, and is averaged over these by their marginal likelihoods (Hoeting and others 1999).
"""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from crl_core.common.arrays import Floats
from crl_core.search.basis import BasisFunction
from crl_core.search.stepwise import StepwiseSearch, Subset
from crl_core.selection.robust.layer import log_factor, posterior, single_terms
from crl_core.selection.robust.prognosis import Prognosis
from crl_core.selection.robust.rivals import list_rivals
from crl_core.selection.robust.smooth import RIDGE_PRIOR, SmoothModel, may_be_smooth, smooth_models

BEYOND_DOUBT = 20.0  # a margin of chi-squared at which a model without the term weighs exp(-10)
MOST_DOUBTED = 3  # the weakest terms; with more, the layers could not hold them all
LAYERS = 4
SWEEPS = 2  # each layer is fitted to what the others leave; a third sweep moves next to nothing
EMPTY_FROM = 0.5  # a layer that is likelier empty than not is left so: its terms would be noise
# Where the search left nothing in doubt, a Bayes factor of 1.5 is asked of any further term, and up
# to 4 among few covariates, where chance alone gives larger ones. So noise seldom shows as a term.
LEAST_FACTOR, FACTOR_AMONG_FEW, FEW_COVARIATES = 1.5, 4.0, 5


@dataclass(frozen=True, eq=False)
class Averaged:
    effects: Floats
    certain: list[BasisFunction]


def average_models(
    subset: Subset, shortlist: list[BasisFunction], prognosis: Prognosis, search: StepwiseSearch
) -> Averaged:
    priors, best = prognosis.covariate_priors(), subset.fit
    smooth = smooth_models(subset, priors, search.basis)
    certain = _beyond_doubt(subset, smooth, replace(search, dispersion=best.dispersion))
    fit, doubted = certain.fit, [term for term in subset.terms if term not in certain.terms]
    rivals = list_rivals(fit, [*doubted, *shortlist], priors, search)
    chances = (1 - RIDGE_PRIOR) * prognosis.by_shape(rivals.columns, rivals.priors)
    choices = [single_terms(rivals.columns, chances, fit, best)]
    choices += [own for model in smooth for own in model.choices(fit)]
    asked = max(LEAST_FACTOR, FACTOR_AMONG_FEW * min(FEW_COVARIATES / len(priors), 1))
    if not doubted and log_factor(fit.residual, choices) < np.log(asked):
        return Averaged(fit.coefficients @ fit.columns, certain.terms)
    layers = np.zeros((LAYERS, len(fit.residual)))
    for layer in list(range(LAYERS)) * SWEEPS:
        others = layers.sum(axis=0) - layers[layer]
        mean, empty = posterior(fit.residual - fit.objective.weight * others, choices)
        layers[layer] = fit.partial_out(mean[None])[0] * (empty < EMPTY_FROM)
    return Averaged(fit.coefficients @ fit.columns + layers.sum(axis=0), certain.terms)


def _beyond_doubt(subset: Subset, smooth: list[SmoothModel], search: StepwiseSearch) -> Subset:
    """Without the terms on numbers, if something smooth comes near them; nor the weakest."""
    numbers, best = may_be_smooth(search.basis), subset.fit
    # A straight line is the plainest smooth effect already.
    bent = (term for term in subset.terms if term not in search.basis.whole_lines)
    tracing = [term for term in bent if numbers.issuperset(search.basis.positions(term))]
    rest = reduce(Subset.minus, tracing, subset)
    if tracing:
        gain = (best.explained - rest.fit.explained) / best.dispersion
        margin = gain - search.penalty.total(subset.terms) + search.penalty.total(rest.terms)
        choices = [own for model in smooth for own in model.choices(rest.fit)]
        if 2 * log_factor(rest.fit.residual, choices) > margin - BEYOND_DOUBT:
            subset = rest
    for _ in range(min(MOST_DOUBTED, len(subset.terms))):
        margins = search.margins(subset).astype(np.float32)
        if margins.min() > BEYOND_DOUBT:
            break
        subset = subset.minus(subset.terms[int(np.argmin(margins))])
    return subset
