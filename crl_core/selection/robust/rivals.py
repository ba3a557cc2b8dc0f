"""The terms that might modify the effect unseen, each with its prior probability."""

from dataclasses import dataclass

import numpy as np

from crl_core.common.arrays import Floats
from crl_core.search.basis import BasisFunction
from crl_core.search.least_squares import LeastSquares
from crl_core.search.stepwise import StepwiseSearch

LINE_SHARE = 0.5  # of a number's prior; its cuts share the rest
PRODUCT_SHARE = 0.2  # for terms of several factors, against 1 for all single ones
# Only likely terms are listed. The others would add almost nothing to the posterior mean.
COLUMNS_LISTED = 10
PARENTS = 4  # the best conditions, each side of which is tried with a second one


@dataclass(frozen=True, eq=False)
class Rivals:
    columns: Floats  # terms by patients
    priors: Floats


def list_rivals(
    fit: LeastSquares, proposed: list[BasisFunction], priors: Floats, search: StepwiseSearch
) -> Rivals:
    """Every cut and line of the likeliest covariates, their best pairs, and the `proposed`."""
    basis, cuts, position = search.basis, search.cuts, search.basis.ranked.covariates.position
    charges = -2 * fit.dispersion * np.log(priors)
    best = cuts.best_conditions(fit, np.ones(len(fit.residual)), charges, COLUMNS_LISTED)
    listed: dict[BasisFunction, float] = {}
    for condition in best:
        at = position(condition.column)
        conditions = dict.fromkeys(cuts.coarse_conditions(at))
        prior = priors[at]
        if at in basis.graded:
            listed[BasisFunction((), (basis.graded.index(at),))] = LINE_SHARE * prior
            prior *= 1 - LINE_SHARE
        listed |= {BasisFunction((cut,)): prior / len(conditions) for cut in conditions}

    sides = [side for c in best[:PARENTS] for side in (c, basis.ranked.opposite(c))]
    pairs = [
        basis.term((side, second))
        for side, inside in zip(
            sides, basis.columns([BasisFunction((s,)) for s in sides]), strict=True
        )
        for second in cuts.best_conditions(fit, inside, charges, 2)
    ]
    for term in search.admissible([*proposed, *pairs]):
        factors = basis.positions(term)
        chance = np.prod(priors[factors] * len(priors)) * search.penalty.chance(term)
        listed.setdefault(term, chance * (PRODUCT_SHARE if len(factors) > 1 else 1))
    terms = search.admissible(list(listed))
    return Rivals(basis.columns(terms), np.array([listed[term] for term in terms]))
