"""The models among which one layer of the effect chooses, and its posterior mean."""

from dataclasses import dataclass

import numpy as np

from crl_core.common.arrays import Floats
from crl_core.search.least_squares import LeastSquares

EMPTY_PRIOR = 0.5
# The prior on a term's size, as the chi-squared that it would bring: from barely seen to plain.
TERM_SIGNALS = np.array([4.0, 16.0, 64.0])


@dataclass(frozen=True, eq=False)
class Choices:
    """Directions in which the effect may vary, and the models that a layer makes of them.

    A direction is scaled so that, given the certain terms, its score has a variance of 1 under no
    effect.
    """

    features: Floats  # features by patients
    loadings: Floats | None  # directions by features, for one model of them all; None for one each
    signals: Floats  # sizes by directions: the prior variance of each score's mean
    log_priors: Floats  # sizes by models
    dispersion: Floats | float  # per direction: it turns a score back into an effect

    def weigh(self, residual: Floats) -> tuple[Floats, Floats]:
        """The models' log posterior weights, and the scores' posterior means given each."""
        scores = self.features @ residual
        if self.loadings is not None:
            scores = self.loadings @ scores
        means = scores * self.signals / (1 + self.signals)
        log_factors = (scores * means - np.log1p(self.signals)) / 2
        if self.loadings is not None:
            log_factors = log_factors.sum(axis=1, keepdims=True)
        return self.log_priors + log_factors, means

    def effect(self, scores: Floats) -> Floats:
        sizes = self.dispersion * scores
        return (sizes if self.loadings is None else sizes @ self.loadings) @ self.features


def log_factor(residual: Floats, choices: list[Choices]) -> float:
    """The log Bayes factor of these models, together, against an empty layer."""
    weights = (own.weigh(residual)[0].ravel() for own in choices)
    return float(np.logaddexp.reduce(np.concatenate([[-np.inf], *weights])))


def posterior(residual: Floats, choices: list[Choices]) -> tuple[Floats, float]:
    """A layer's mean, and the probability that it is empty."""
    weighed = [own.weigh(residual) for own in choices]
    empty = np.log(EMPTY_PRIOR / (1 - EMPTY_PRIOR))
    log_total = np.logaddexp.reduce(np.concatenate([[empty], *(w.ravel() for w, _ in weighed)]))
    mean = np.zeros(len(residual))
    for own, (log_weights, means) in zip(choices, weighed, strict=True):
        mean += own.effect((np.exp(log_weights - log_total) * means).sum(axis=0))
    return mean, float(np.exp(empty - log_total))


def single_terms(columns: Floats, priors: Floats, fit: LeastSquares, best: LeastSquares) -> Choices:
    """Each is judged by the sandwich variance, so that a few outliers cannot carry it.

    `fit` holds the certain terms, and the `best` fit shows the noise.
    """
    columns = fit.partial_out(columns)
    both = np.column_stack([fit.objective.weight, best.residual**2])
    lengths, sandwiches = np.array([column**2 @ both for column in columns]).reshape(-1, 2).T
    log_priors = np.log(priors / len(TERM_SIGNALS))
    log_priors[lengths <= fit.least_length] = -np.inf  # the certain terms all but hold it already
    lengths = np.maximum(lengths, fit.least_length)
    variances = np.maximum(best.dispersion * lengths, sandwiches)
    columns /= np.sqrt(variances)[:, None]
    return Choices(columns, None, TERM_SIGNALS[:, None], log_priors, variances / lengths)
