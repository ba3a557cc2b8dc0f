"""Smooth terms in the outcome: a cosine series in one column, or the product of two.

Cosines are bounded, so an outlying patient cannot throw a prediction far out, as with polynomials.
"""

from dataclasses import dataclass
from math import comb

import numpy as np
from scipy.special import chdtri, ndtr

from crl_core.common.arrays import Floats, lower_quantiles, snap

CURVE_COSINES = 7  # up to six turns: too many rather than too few, as it is bias that matters
SURFACE_COSINES = 4  # per column, so 16 in all
# A column is spread by these quantiles, its normal scores, so that skew does no harm.
QUANTILES = ndtr(np.linspace(-2.5, 2.5, 9))
LEVEL = 0.01  # the chance of a false curve, and of a false surface: each costs many coefficients
PATIENTS_PER_COEFFICIENT = 8
MAX_COEFFICIENTS = 120  # bounds the time of each later fit
SURFACES_TRIED = 3  # exactly, of those that a rough score ranks first


@dataclass(frozen=True)
class Axis:
    column: int
    knots: tuple[float, ...]  # evenly spread over half a period

    def cosines(self, design: Floats, most: int) -> Floats:
        """Cosines by patients. A column with few values has no more than they can tell apart."""
        knots = self.knots
        angles = np.interp(design[:, self.column], knots, np.linspace(0, np.pi, len(knots)))
        cosines = [np.ones(len(angles)), np.cos(angles)]
        while len(cosines) <= min(len(knots) - 1, most):  # far quicker than each cos(k a) anew
            cosines.append(2 * cosines[1] * cosines[-1] - cosines[-2])
        return snap(np.array(cosines[: min(len(knots) - 1, most) + 1]))[1:]


@dataclass(frozen=True)
class Smooth:
    axes: tuple[Axis, ...]  # one for a curve, two for a surface

    def columns(self, design: Floats) -> Floats:
        if len(self.axes) == 1:
            return self.axes[0].cosines(design, CURVE_COSINES)
        first, second = (axis.cosines(design, SURFACE_COSINES) for axis in self.axes)
        return (first[:, None] * second).reshape(len(first) * len(second), len(design))


def orthonormal(columns: Floats, others: Floats | None = None) -> Floats:
    """Orthonormal rows that span what `columns` add to the orthonormal rows of `others`."""
    if others is not None:
        columns = columns - (columns @ others.T) @ others
    values, vectors = np.linalg.eigh(columns @ columns.T)
    kept = values > 1e-7 * columns.shape[1]
    return (vectors[:, kept] / np.sqrt(values[kept])).T @ columns


class SmoothFinder:
    """Forward selection of whole curves and surfaces, by chi-squared tests with Bonferroni."""

    def __init__(self, design: Floats, response: Floats) -> None:
        self.design, self.response = design, response
        self.axes = [Axis(column, _knots(values)) for column, values in enumerate(design.T)]
        curves = (Smooth((axis,)) for axis in self.axes if len(axis.knots) > 2)
        self.curves = {curve: curve.columns(design) for curve in curves}
        constant = np.full((1, len(design)), len(design) ** -0.5)
        blocks = [orthonormal(a.cosines(design, SURFACE_COSINES), constant) for a in self.axes]
        self.factors = np.vstack(blocks)
        self.in_block = np.repeat(np.eye(len(blocks)), [len(block) for block in blocks], axis=0)

    def find(self, fixed: Floats) -> tuple[list[Smooth], float]:
        """The terms that add to the `fixed` columns, and the sum of their critical values."""
        chosen: list[Smooth] = []
        basis, penalty = orthonormal(fixed), 0.0
        room = len(basis) + min(MAX_COEFFICIENTS, len(self.response) // PATIENTS_PER_COEFFICIENT)
        while True:
            residual = self.response - (basis @ self.response) @ basis
            options = [s for s in (*self.curves, *self._surfaces(residual)) if s not in chosen]
            tests = {smooth: self._test(smooth, basis, residual) for smooth in options}
            best = max(
                tests,
                key=lambda smooth: round(tests[smooth][0] - tests[smooth][1], 6),
                default=None,
            )
            if best is None or tests[best][0] <= tests[best][1]:
                return chosen, penalty
            # A surface comes with the curves of its two columns.
            margins = [Smooth((axis,)) for axis in best.axes] if len(best.axes) > 1 else []
            new = [*(s for s in margins if s in self.curves and s not in chosen), best]
            added = orthonormal(np.vstack([smooth.columns(self.design) for smooth in new]), basis)
            if len(basis) + len(added) > room:
                return chosen, penalty
            chosen, basis = chosen + new, np.vstack([basis, added])
            penalty += self._critical_value(best, len(added))

    def _test(self, smooth: Smooth, basis: Floats, residual: Floats) -> tuple[float, float]:
        """The chi-squared of a term given the basis, and its critical value."""
        columns = self.curves[smooth] if smooth in self.curves else smooth.columns(self.design)
        added = orthonormal(columns, basis)
        if len(added) == 0:
            return 0.0, np.inf
        # The larger of the usual and the sandwich variance, so that a few outliers do not pass.
        usual = residual @ residual / max(len(residual) - len(basis), 1)
        dispersion = max(float(usual), float(np.mean(added**2 @ residual**2)), 1e-6)
        return np.sum((added @ residual) ** 2) / dispersion, self._critical_value(
            smooth, len(added)
        )

    def _critical_value(self, smooth: Smooth, coefficients: int) -> float:
        return float(chdtri(coefficients, LEVEL / comb(len(self.axes), len(smooth.axes))))

    def _surfaces(self, residual: Floats) -> list[Smooth]:
        """The pairs of columns whose products' squared scores most exceed their number."""
        weighted = self.factors * residual
        scores = (weighted @ self.factors.T) ** 2 / (weighted**2 @ self.factors.T**2 + 1e-12)
        sizes = self.in_block.sum(axis=0)
        excess = self.in_block.T @ (scores - 1) @ self.in_block / np.sqrt(np.outer(sizes, sizes))
        first, second = np.triu_indices(len(sizes), k=1)
        best = np.argsort(-excess[first, second].round(6), kind="stable")[:SURFACES_TRIED]
        return [Smooth((self.axes[first[at]], self.axes[second[at]])) for at in best]


def _knots(values: Floats) -> tuple[float, ...]:
    knots = np.unique(lower_quantiles(values, QUANTILES))
    return tuple(knots.tolist()) if len(knots) > 1 else (float(values.min()), float(values.max()))
