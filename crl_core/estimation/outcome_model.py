"""Each patient's expected outcome in each arm, from models that never saw that patient."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from crl_core.cohort.covariates import Covariates
from crl_core.common.arrays import Floats, Ints, snap, standardize
from crl_core.common.streams import Stream
from crl_core.common.threads import side_by_side
from crl_core.estimation.boosting import Fold, boost
from crl_core.estimation.nonlinear_terms import NO_TERMS, NonlinearTerms, find_terms
from crl_core.estimation.regression import Regression, fit_regression
from crl_core.estimation.sample import Sample
from crl_core.search.basis import Z_LIMIT

# Folds, by the patients from which they apply: half of a large study is plenty to train on.
FOLDS = {0: 5, 8_000: 3, 20_000: 2}
MAX_TRAINING_ROWS = 30_000  # per fold; more would cost time and barely narrow an interval
MAX_CHECKING_ROWS = 15_000  # per fold, for when to stop boosting
MAX_COLUMNS = 120  # per fold, the most telling; the propensity still speaks for the others
CHUNK = 50_000


@dataclass(frozen=True, eq=False)
class Expected:
    treated: Floats
    control: Floats

    def baseline(self, propensity: Floats) -> Floats:
        """The expected outcome before the treatment is known."""
        return propensity * self.treated + (1 - propensity) * self.control


def scaled_design(covariates: Covariates) -> np.ndarray:
    """Numbers as z-scores and categories as centered indicators, in single precision."""

    def scaled(indicator: tuple[object, object, Floats]) -> np.ndarray:
        _, level, values = indicator
        if level is None:
            return np.clip(standardize(values, bits=12)[0], -Z_LIMIT, Z_LIMIT).astype(np.float32)
        return (2 * (values - values.mean())).astype(np.float32)

    columns = list(side_by_side(scaled, covariates.indicators(every_level=True), len(covariates)))
    return np.array(columns, np.float32).reshape(len(columns), len(covariates)).T.copy()


class OutcomeModel:
    """A linear model with products, and boosted trees on what it leaves, over a few folds."""

    def __init__(self, sample: Sample, seed: int) -> None:
        self.sample = sample
        self.seed = seed
        self.response, self.center, self.scale = standardize(sample.response)
        self.design = scaled_design(sample.predictors)
        rng = Stream.OUTCOME_FOLDS.generator(seed)
        folds = sample.folds(FOLDS[max(size for size in FOLDS if size <= len(sample))], rng)
        self.splits = [
            (_at_most(np.flatnonzero(folds != fold), rng), np.flatnonzero(folds == fold))
            for fold in np.unique(folds)
        ]
        self.nonlinear = NO_TERMS
        self._evaluated: Floats | None = None

    def with_nonlinear_terms(self, terms: NonlinearTerms | None = None) -> "OutcomeModel":
        """The same model and folds, with the steps and curves that the outcome shows.

        All patients choose the terms, and each fold fits its own coefficients. An edge placed
        without a patient would misplace those nearest to it, and they all bias the effect one way.
        """
        if terms is None:
            terms = find_terms(self.design, self.sample.treated, self.response)
        extended = copy(self)
        extended.nonlinear = terms
        if len(self.design) <= CHUNK:
            extended._evaluated = terms.evaluate(self.design)
        return extended

    def with_propensity(self, propensity: Floats) -> "OutcomeModel":
        changed = copy(self)
        changed.sample = replace(self.sample, propensity=propensity)
        return changed

    def linear_residual(self, values: Floats) -> Floats:
        """Centered values less one ridge fit on the covariates."""
        gram = self.design.shape[1] * np.eye(self.design.shape[1])
        moments = np.zeros(len(gram))
        parts = chunks(np.arange(len(values)))
        for rows in parts:
            design = self.design[rows].astype(float)
            gram += design.T @ design
            moments += values[rows] @ design
        slopes = np.linalg.solve(gram, moments)
        return values - np.concatenate([self.design[rows] @ slopes for rows in parts])

    def boosted(self, design: np.ndarray, values: Floats, weights: Floats | None = None) -> Floats:
        """Out-of-fold predictions of any values by trees alone: all 0 if they find nothing."""
        folds, kept = [], [_telling(design, values, train) for train, _ in self.splits]
        for (train, test), columns in zip(self.splits, kept, strict=True):
            test = test[:MAX_CHECKING_ROWS]
            known, unknown = design[train][:, columns], design[test][:, columns]
            weighing = () if weights is None else (weights[train], weights[test])
            folds.append(Fold(known, values[train], unknown, values[test], *weighing))
        boosters = boost(folds, self.seed)
        return self._out_of_fold(lambda at, rows: boosters[at].predict(design[rows][:, kept[at]]))

    def fit(self, modifiers: Floats | None = None) -> Expected:
        """`modifiers` (terms by patients) are known to change the effect, so each arm fits them.

        Their part is left out of the result, for the caller to put back where it finds best.
        """
        sample = self.sample
        if self.design.shape[1] == 0:
            treated, control = (
                np.full(len(sample), np.average(sample.response[arm], weights=sample.weights[arm]))
                for arm in (sample.treated, ~sample.treated)
            )
            return Expected(treated, control)
        terms = np.empty((0, len(sample))) if modifiers is None else modifiers
        # The arm, the propensity, the covariates and the steps may enter products and trees.
        factors = 2 + min(self.design.shape[1], MAX_COLUMNS) + len(self.nonlinear.steps)
        kept = [_telling(self.design, self.response, train) for train, _ in self.splits]

        def linear_part(fold: int) -> tuple[Regression, Fold]:
            train, test = self.splits[fold][0], self.splits[fold][1][:MAX_CHECKING_ROWS]
            known, unknown = (self._columns(rows, kept[fold], terms) for rows in (train, test))
            regression = fit_regression(known, self.response[train], factors, free=1)
            return regression, Fold(
                known[:, :factors].astype(np.float32),
                self.response[train] - regression.predict(known),
                unknown[:, :factors].astype(np.float32),
                self.response[test] - regression.predict(unknown),
            )

        fitted = side_by_side(linear_part, range(len(self.splits)), len(sample))
        regressions, folds = zip(*fitted, strict=True)
        boosters = boost(folds, self.seed)

        def in_each_arm(fold: int, rows: Ints) -> Floats:
            columns, by_arm = self._columns(rows, kept[fold], terms), []
            columns[:, columns.shape[1] - 2 * len(terms) :] = 0
            for arm in (0, 1):
                columns[:, 0] = 2.0 * (arm - sample.treated.mean())
                leftover = boosters[fold].predict(columns[:, :factors].astype(np.float32))
                by_arm.append(regressions[fold].predict(columns) + leftover)
            return np.array(by_arm)

        expected = self.center + self.scale * self._out_of_fold(in_each_arm)
        if sample.kind.ceiling is not None and modifiers is None:
            expected = np.clip(expected, 0, sample.kind.ceiling)
        return Expected(expected[1], expected[0])

    def _out_of_fold(self, predict: Callable[[int, Ints], Floats]) -> Floats:
        """`predict(fold, rows)` for each fold's own patients, who make up its last axis."""
        parts = [(at, rows) for at, (_, test) in enumerate(self.splits) for rows in chunks(test)]
        found = np.hstack(list(side_by_side(lambda part: predict(*part), parts, len(self.design))))
        ordered = np.empty_like(found)
        ordered[..., np.concatenate([rows for _, rows in parts])] = found
        return ordered

    def _columns(self, rows: Ints, kept: Ints | slice, terms: Floats) -> Floats:
        treated = self.sample.treated[rows]
        sign = 2.0 * (treated - self.sample.treated.mean())
        modifiers = terms[:, rows].T
        # The score is a summary of the confounding, which a flexible model should be free to use.
        score = 4 * snap(self.sample.propensity[rows] - self.sample.propensity.mean(), bits=12)
        design = self.design[rows]
        evaluated = self._evaluated
        nonlinear = 2.0 * (
            self.nonlinear.evaluate(design) if evaluated is None else evaluated[rows]
        )
        return np.column_stack(
            [sign, score, design[:, kept], nonlinear, modifiers, modifiers * treated[:, None]]
        )


def _telling(design: np.ndarray, values: Floats, train: Ints) -> Ints | slice:
    """The columns that go most with the values, judged by one fold's training patients alone."""
    if design.shape[1] <= MAX_COLUMNS:
        return slice(None)
    part, centered = design[train].astype(float), values[train] - values[train].mean()
    strength = np.abs(centered @ part) / np.maximum(part.std(axis=0), 1e-6)
    return np.sort(np.argsort(-strength.astype(np.float32), kind="stable")[:MAX_COLUMNS])


def chunks(rows: Ints) -> list[Ints]:
    return np.array_split(rows, len(rows) // CHUNK + 1)


def _at_most(rows: Ints, rng: np.random.Generator) -> Ints:
    if len(rows) <= MAX_TRAINING_ROWS:
        return rows
    return np.sort(rng.choice(rows, MAX_TRAINING_ROWS, replace=False))
