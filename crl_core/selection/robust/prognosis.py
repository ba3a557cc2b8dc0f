"""Which covariates and terms go with the outcome itself, and so are the likelier modifiers.

A term that changes the effect changes the outcome in at least one arm, so it usually has a main
effect as well (Cox 1984). With each arm weighed by its precision, that main effect is uncorrelated
with the interaction. It may therefore move the prior between terms, but never adds to their total.
"""

from dataclasses import dataclass

import numpy as np

from crl_core.cohort.covariates import Covariates
from crl_core.common.arrays import Floats, Ints, snap
from crl_core.estimation.outcome_model import scaled_design
from crl_core.search.placement import GroupedResponse

BY_PROGNOSIS = 2 / 3  # of the prior; a covariate that predicts nothing keeps a third of its share
PROGNOSTIC_SHARE = 0.2  # of the covariates, before the data are seen
MAIN_SIGNAL = 32.0  # the chi-squared that a covariate's main effect is expected to bring
SHAPE_SIGNAL = 16.0  # and that of a modifier's, before the covariates' lines take their part
MOST_SUPPORT = 50.0  # a cap on the factor, or one bend in the baseline would take all of the prior
RIDGE = 10.0  # in patients: it steadies collinear covariates and wide tables
LEAST_VARIANCE = 1e-4  # of an arm's residuals, as a share of the outcome's variance


@dataclass(frozen=True, eq=False)
class Prognosis:
    """A ridge regression of the outcome on the arm and the covariates, with unit noise."""

    owners: Ints  # each covariate column's position; the design then ends with the two arms
    design: Floats
    precision: Floats
    inverse: Floats
    squares: Floats  # each slope's z²
    residual: Floats

    @classmethod
    def of(cls, covariates: Covariates, outcome: Floats, noise: GroupedResponse) -> "Prognosis":
        arms = np.eye(2)[noise.groups]
        variances = np.maximum(noise.values**2 @ arms / arms.sum(axis=0), LEAST_VARIANCE)
        precision = 1 / variances[noise.groups]
        design = np.hstack([scaled_design(covariates), arms])
        owners = [covariates.position(c.name) for c, _, _ in covariates.indicators(True)]
        ridge = precision.mean() * np.append(np.full(len(owners), RIDGE), [0, 0])
        rooted = design * np.sqrt(precision)[:, None]
        inverse = np.linalg.inv(rooted.T @ rooted + np.diag(ridge))
        slopes = inverse @ ((precision * outcome) @ design)
        squares = slopes**2 / np.maximum(np.diag(inverse) - inverse**2 @ ridge, 1e-12)
        return cls(np.array(owners), design, precision, inverse, squares, outcome - design @ slopes)

    def covariate_priors(self) -> Floats:
        """The prior probability that each covariate is the modifier."""
        squares = np.zeros(self.owners.max() + 1)
        np.maximum.at(squares, self.owners, self.squares[:-2])
        odds = _factor(squares, MAIN_SIGNAL) * PROGNOSTIC_SHARE / (1 - PROGNOSTIC_SHARE)
        prognostic = odds / (1 + odds)
        return snap(
            (1 - BY_PROGNOSIS) / len(squares) + BY_PROGNOSIS * prognostic / prognostic.sum()
        )

    def by_shape(self, columns: Floats, priors: Floats) -> Floats:
        """The terms' priors, moved to the steps and pairs that the outcome shows beyond lines."""
        shared = columns @ (self.design * self.precision[:, None])
        squares = np.einsum("ij,ij,j->i", columns, columns, self.precision)
        whole = squares - shared[:, -2:] ** 2 @ (1 / (self.precision @ self.design[:, -2:]))
        left = np.maximum(squares - np.einsum("ij,ij->i", shared @ self.inverse, shared), 1e-9)
        scores = columns @ (self.precision * self.residual)
        factors = _factor(scores**2 / left, SHAPE_SIGNAL * left / np.maximum(whole, left))
        capped = factors / (1 + (factors - 1) / MOST_SUPPORT)
        moved = priors * snap(1 - BY_PROGNOSIS + BY_PROGNOSIS * capped)
        return moved * min(priors.sum() / max(moved.sum(), 1e-300), 1)


def _factor(squares: Floats, signals: Floats | float) -> Floats:
    """The Bayes factor of a z² for a normal prior that would bring this chi-squared."""
    return np.exp(np.minimum(squares * signals / (1 + signals) / 2, 30)) / np.sqrt(1 + signals)
