"""Smooth rivals to the terms: ridges over all covariates, and surfaces over the few in use."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np

from crl_core.common.arrays import Floats, snap
from crl_core.estimation.outcome_model import scaled_design
from crl_core.search.basis import Basis
from crl_core.search.least_squares import LeastSquares
from crl_core.search.stepwise import Subset
from crl_core.selection.robust.layer import Choices

RIDGE_PRIOR = 0.3  # of a layer that is not empty
SURFACE_PRIOR = 0.5  # besides, and shared among all the pairs that the search could have led to
# The prior on a size, as the chi-squared that it would bring.
RIDGE_SIGNALS = np.geomspace(4, 1024, 9)
SURFACE_SIGNALS = np.geomspace(16, 16_384, 11)
RIDGE_COLUMNS = 100  # the likeliest covariates; over more, a ridge could learn nothing
PRODUCT_COLUMNS = 8  # their 28 pairs are few enough not to drown the lines
SURFACE_COLUMNS = 3
SMOOTH_VALUES = 8  # with fewer, steps are the plainer account of any shape
# Prior SDs beside a line's 1: the more complex a feature, the smaller its likely coefficient.
BEND_PRIOR_SD = 0.7
PRODUCT_PRIOR_SD = 0.5
SD_OF_ABS = 0.6  # of |z|, for a standard normal z
SD_OF_TANH = 0.63  # of tanh(z), which keeps a product of two outliers bounded
# A surface is a sum of Gaussian bumps, in SDs of its covariates. Wider than their spacing, they
# make a Gaussian process that can turn about once per SD.
BUMP_CENTERS = np.linspace(-2, 2, 5)
BUMP_WIDTH = 1.3
LINE_SD = 0.4  # beside a bump's 1, so that a line and a curve vary about as much


@dataclass(frozen=True, eq=False)
class SmoothModel:
    """Models of one normal prior over the first so many features."""

    features: Floats  # centered; features by patients
    widths: list[int]
    prior: float  # shared among the widths
    signals: Floats
    best: LeastSquares  # the search's own fit, which shows the noise

    @cached_property
    def _gram(self) -> Floats:
        rooted = self.features * np.sqrt(self.best.objective.weight)
        return rooted @ rooted.T

    @cached_property
    def _dispersion(self) -> float:
        """Outliers among unusual patients make a ridge look better than the fit's would say."""
        unusual = np.einsum("ij,ij->j", self.features, self.features)
        sandwich = float(unusual @ self.best.residual**2) / max(np.trace(self._gram), 1e-9)
        return max(self.best.dispersion, sandwich)

    def choices(self, fit: LeastSquares) -> list[Choices]:
        """Of what the features add to the terms in `fit`."""
        shared, dispersion = self.features @ fit.per_patient[:, 1:], self._dispersion
        gram = self._gram - shared @ fit.inverse @ shared.T
        log_prior = np.array(np.log(self.prior / len(self.widths) / len(self.signals)))
        choices, least = [], 1e-6 * fit.gram[0, 0]
        for width in self.widths:
            values, vectors = np.linalg.eigh(gram[:width, :width])
            values, vectors = values[values > least], vectors[:, values > least]
            loadings = (vectors / np.sqrt(dispersion * values)).T
            signals = np.outer(self.signals, values / max(values.sum(), 1e-6))
            choices.append(Choices(self.features[:width], loadings, signals, log_prior, dispersion))
        return choices


def smooth_models(subset: Subset, priors: Floats, basis: Basis) -> list[SmoothModel]:
    """`priors` holds each covariate's prior probability of being a modifier."""
    return [_ridges(subset.fit, priors, basis), *_surfaces(subset, priors, basis)]


def may_be_smooth(basis: Basis) -> set[int]:
    return {at for at in basis.graded if len(basis.ranked.grids[at]) >= SMOOTH_VALUES}


def _ridges(best: LeastSquares, priors: Floats, basis: Basis) -> SmoothModel:
    """On every covariate's line; on those and bends; and on those and products."""
    kept = np.sort(np.argsort(-priors, kind="stable")[:RIDGE_COLUMNS])
    lines = scaled_design(basis.ranked.covariates.keep(kept.tolist())).T.astype(float)
    bends = basis.distances_from_median()[np.isin(basis.graded, kept)]
    bends = BEND_PRIOR_SD * bends / SD_OF_ABS
    weight, moment = best.objective.weight, best.objective.moment
    centered = moment - weight * moment.sum() / weight.sum()
    strength = np.abs(lines @ centered).astype(np.float32)
    leading = np.tanh(lines[np.argsort(-strength, kind="stable")[:PRODUCT_COLUMNS]]) / SD_OF_TANH
    first, second = np.triu_indices(len(leading), k=1)
    features = _centered([lines, bends, PRODUCT_PRIOR_SD * leading[first] * leading[second]])
    widths = [len(lines), len(lines) + len(bends), len(features)]
    return SmoothModel(features, widths, RIDGE_PRIOR, RIDGE_SIGNALS, best)


def _surfaces(subset: Subset, priors: Floats, basis: Basis) -> list[SmoothModel]:
    """For each pair of the covariates that the terms use most: two curves, or a whole surface."""
    use = np.zeros(len(priors))
    for term, loss in zip(subset.terms[::-1], subset.fit.losses()[::-1], strict=False):
        use[basis.positions(term)] += loss
    use = (use[basis.graded] * np.isin(basis.graded, list(may_be_smooth(basis)))).astype(np.float32)
    rows = [row for row in np.argsort(-use, kind="stable")[:SURFACE_COLUMNS] if use[row] > 0]
    bumps = {row: _bumps(basis.trends[row]) for row in rows}
    surfaces = []
    for pair in combinations(rows, min(len(rows), 2)) if rows else ():
        parts = [basis.trends[list(pair)] * LINE_SD, *(bumps[row] for row in pair)]
        widths = [sum(map(len, parts))]
        if len(pair) == 2:
            parts += [bump * bumps[pair[1]] for bump in bumps[pair[0]]]
            widths.append(sum(map(len, parts)))
        prior = SURFACE_PRIOR * len(pair) * priors[basis.graded][list(pair)].prod()
        surfaces.append(SmoothModel(_centered(parts), widths, prior, SURFACE_SIGNALS, subset.fit))
    return surfaces


def _bumps(scores: Floats) -> Floats:
    return snap(np.exp(-(((scores - BUMP_CENTERS[:, None]) / BUMP_WIDTH) ** 2)))


def _centered(parts: list[Floats]) -> Floats:
    features = np.vstack(parts)
    features -= features.mean(axis=1, keepdims=True)
    return features
