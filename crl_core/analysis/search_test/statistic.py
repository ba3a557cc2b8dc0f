"""How far the effect goes with a column, given other columns, in standard errors."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from crl_core.cohort.units import Units
from crl_core.common.arrays import Bools, Floats, Ints, standardize
from crl_core.estimation.sample import Sample

COLLINEAR = 1e-6  # a column that keeps less of its squared length than this says nothing new


@dataclass(frozen=True, eq=False)
class EffectFit:
    """A weighted regression of the patients' scores on a constant and the `active` columns."""

    scores: Floats  # standardized, so that no change of unit can move a tie
    scale: float
    weight: Floats
    odds: Floats  # of the arm that each patient received
    units: Units
    columns: Floats  # terms by patients; the first is the constant
    gram: Floats
    active: Bools
    owners: Ints  # each column's term, counted from 0; the constant's is -1

    @classmethod
    def constant(cls, sample: Sample, scores: Floats) -> "EffectFit":
        received = sample.received_probability
        weight = sample.target * received * (1 - received)
        standard, _, scale = standardize(scores, bits=24)
        return cls(
            standard,
            scale,
            weight / weight.sum(),
            received / (1 - received),
            sample.units,
            np.ones((1, len(sample))),
            np.ones((1, 1)),
            np.ones(1, dtype=bool),
            np.array([-1]),
        )

    def plus(self, *added: Floats) -> "EffectFit":
        """Each term is one column, or several of which the first is its own."""
        columns = np.vstack([self.columns[self.active], *added])
        gram, active = (columns * self.weight) @ columns.T, np.ones(len(columns), dtype=bool)
        widths = [len(np.atleast_2d(term)) for term in added]
        new = np.repeat(self.owners.max() + 1 + np.arange(len(added)), widths)
        owners = np.append(self.owners[self.active], new)
        return replace(self, columns=columns, gram=gram, active=active, owners=owners)

    def without(self, *terms: int) -> "EffectFit":
        return replace(self, active=self.active & ~np.isin(self.owners, terms))

    @cached_property
    def _inverse(self) -> Floats:
        both = np.outer(self.active, self.active)
        # The small ridge lets rules be collinear.
        return np.where(both, np.linalg.inv(both * self.gram + np.diag(1e-11 + ~self.active)), 0)

    def _unexplained(self, values: Floats) -> Floats:
        return values - (self._inverse @ (self.columns @ (self.weight * values))) @ self.columns

    @cached_property
    def residual(self) -> Floats:
        """Each patient's weighted score, less the fit."""
        return self.weight * self._unexplained(self.scores)

    @cached_property
    def pooled_squares(self) -> Floats:
        """Each residual's expected square, had the patient's arm been drawn again."""
        squares = self.residual**2
        redrawn = squares * self.odds
        return redrawn * squares.sum() / max(redrawn.sum(), 1e-300)

    @property
    def standard_error(self) -> float:
        """Of the constant, in the outcome's units."""
        return self.scale * self._length_and_spread(np.ones(len(self.scores)))[1]

    def _length_and_spread(self, own: Floats) -> tuple[float, float]:
        """A group that by chance has no event has both a shifted mean and hardly any variance.

        So the variance is never taken below what the group's two arms would give if pooled, nor
        below what it would be if its patients were as noisy as the rest.
        """
        terms, squares = self.units.totals(own * self.residual), own**2
        length = float(squares @ self.weight)
        observed, pooled = float(terms @ terms), float(squares @ self.pooled_squares)
        return length, float(np.sqrt(max(observed, pooled, length * self.noise)))

    @cached_property
    def noise(self) -> float:
        """The variance of the sum of all the residuals."""
        return max(float(self.residual @ self.residual), 1e-24)

    def test(self, column: Floats) -> tuple[float, float]:
        """The column's z, and the standard error of its coefficient in the outcome's units."""
        own = self._unexplained(column)
        length, spread = self._length_and_spread(own)
        if length <= COLLINEAR * float(self.weight @ column**2) or spread < 1e-12:
            return 0.0, 0.0
        return round(float(own @ self.residual / spread), 6), float(self.scale * spread / length)

    def rough_squares(self) -> Floats:
        """Each active term's z² given the others, as if all patients were equally noisy."""
        coefficients = self._inverse @ (self.columns @ (self.weight * self.scores))
        squares = coefficients**2 / np.maximum(np.diag(self._inverse), 1e-24) / self.noise
        return squares[np.unique(self.owners, return_index=True)[1][1:]]
