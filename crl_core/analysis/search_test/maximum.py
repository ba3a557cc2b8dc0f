"""P-values and critical values that allow for every hypothesis of the family."""

from dataclasses import dataclass
from functools import cached_property
from math import log

import numpy as np
from scipy import special

from crl_core.analysis.multiplicity import ALPHA
from crl_core.analysis.search_test.draws import DRAWS, null_statistics
from crl_core.analysis.search_test.family import (
    TREND_WEIGHT,
    Family,
    Hypothesis,
    Member,
    Splits,
    Trend,
)
from crl_core.analysis.search_test.scan import promising_pairs, promising_singles
from crl_core.analysis.search_test.statistic import EffectFit
from crl_core.common.arrays import Floats
from crl_core.common.threads import side_by_side
from crl_core.estimation.means import SMALLEST_P
from crl_core.rules import Rule

ALLOWED_ERRORS = log(-np.log1p(-ALPHA))  # the `log_errors` of a p-value of 0.05
TAIL_DRAWS = 50  # past the last of these, too few draws remain and the normal tail takes over
SUM_OF_SQUARES_WEIGHT = 0.05  # against 1 for all the single covariates together
FEWEST_SUMMED = 3
# In z², by how much the best cut must beat the trend to be called a step. At z = 4 it beats a true
# trend by about -2.5 and a true step's by about 6, each give or take 4.
STEP_MARGIN = 2.0


@dataclass(frozen=True)
class Tested:
    hypothesis: Hypothesis
    z: float
    se: float
    log_errors: float  # of the number of false claims to expect at this much evidence
    critical: float  # the |z| that would just be confirmed

    @property
    def p_value(self) -> float:
        return as_p_value(self.log_errors)

    @property
    def passes(self) -> bool:
        return self.p_value < ALPHA


def as_p_value(log_errors: float) -> float:
    """The chance of at least one, as in Šidák's correction."""
    return max(float(-np.expm1(-np.exp(min(log_errors, 5.0)))), SMALLEST_P)


def log_two_sided(z: Floats | float) -> Floats:
    return np.log(2) + special.log_ndtr(-np.abs(z))


class LeastP:
    """The null distribution of a least weighted p-value, from draws of its logarithm."""

    def __init__(self, draws: Floats) -> None:
        self._draws = np.sort(draws)[TAIL_DRAWS - 1 :]
        self._log_errors = np.log(-np.log1p(-np.arange(TAIL_DRAWS, DRAWS + 1) / (DRAWS + 1)))

    def log_errors(self, observed: float) -> float:
        beyond = min(observed - self._draws[0], 0)
        return float(np.interp(observed, self._draws, self._log_errors) + beyond)

    def quantile(self, log_errors: float) -> float:
        beyond = min(log_errors - self._log_errors[0], 0)
        return float(np.interp(log_errors, self._log_errors, self._draws) + beyond)


class SearchTest:
    """`comparisons` pairs of arms share the error rate equally."""

    def __init__(self, fit: EffectFit, family: Family, comparisons: int = 1) -> None:
        self.fit, self.family, self.comparisons = fit, family, comparisons
        self._within: dict[str, LeastP] = {}
        self._alone: dict[Hypothesis, tuple[float, float]] = {}
        least, squares = np.full(DRAWS, 50.0), np.zeros(DRAWS)
        self._summed: list[Hypothesis] = []
        for splits, draws in null_statistics(fit, family):
            cuts = np.abs(draws[: len(splits)])
            # Splits of one weight need only their largest statistic.
            logs = [
                log_two_sided(cuts[splits.weights == weight].max(axis=0)) - log(weight)
                for weight in np.unique(splits.weights)
            ]
            if splits.has_trend:
                logs.append(log_two_sided(draws[-1]) - log(TREND_WEIGHT))
            if splits.has_trend or len(splits) == 1:
                squares += draws[-1] ** 2
                name = splits.column.name
                self._summed.append(
                    Trend(name) if splits.has_trend else Rule((splits.condition(0),))
                )
            own = np.min(logs, axis=0) - family.log_emphasis[splits.column.name]
            self._within[splits.column.name] = LeastP(own)
            least = np.minimum(least, own)
        self._squares = squares.mean(), max(squares.var(), 1e-9)
        self._drawn = LeastP(np.minimum(least, self._log_sum_of_squares(squares)))

    def judge(self, hypothesis: Hypothesis, fit: EffectFit | None = None) -> Tested:
        """A rule cut between the listed cuts must pass both as it is and as listed.

        A threshold also passes where its covariate's trend does, if it fits clearly better: the
        effect is then known to vary with that covariate, and the step is the better account of it.
        """
        fit = fit or self.fit
        measured = self._alone if fit is self.fit else {}
        z, se = self._measure(hypothesis, fit, measured)
        verdicts = [(np.inf, self.strictest)]
        for member in self.family.members_for(hypothesis):
            listed_z = self._measure(member.hypothesis, fit, measured)[0]
            evidence = float(log_two_sided(max(min(abs(z), listed_z * np.sign(z)), 0)))
            verdicts.append((self._log_errors(member, evidence), self.critical(member)))
        if (trend := self._trend_behind(hypothesis)) is not None:
            slope = self.judge(trend, fit)
            if z**2 >= slope.z**2 + STEP_MARGIN:
                verdicts.append((slope.log_errors, self._step_critical(trend)))
        log_errors, critical = min(verdicts)
        if log_errors > ALLOWED_ERRORS:
            critical = self.least_critical(hypothesis)
        return Tested(hypothesis, z, se, round(log_errors, 6), critical)

    def _measure(
        self, hypothesis: Hypothesis, fit: EffectFit, known: dict[Hypothesis, tuple[float, float]]
    ) -> tuple[float, float]:
        """Its z and standard error. Each takes several passes over the patients, so it is kept."""
        if hypothesis not in known:
            known[hypothesis] = fit.test(self.family.column(hypothesis))
        return known[hypothesis]

    def p_value_at(self, hypothesis: Hypothesis, z: float) -> float:
        """What the hypothesis would get with this z."""
        members, log_p = self.family.members_for(hypothesis), float(log_two_sided(z))
        return as_p_value(min((self._log_errors(m, log_p) for m in members), default=np.inf))

    def critical(self, member: Member) -> float:
        allowed = ALLOWED_ERRORS - log(self.comparisons)
        if member.drawn:
            allowed = self._drawn.quantile(allowed + log(1 - self.family.longer_share))
        return float(-special.ndtri_exp(min(allowed + member.log_share, log(ALPHA)) - log(2)))

    def least_critical(self, hypothesis: Hypothesis) -> float:
        """The smallest |z| with which it could pass."""
        criticals = list(map(self.critical, self.family.members_for(hypothesis)))
        if (trend := self._trend_behind(hypothesis)) is not None:
            criticals.append(self._step_critical(trend))
        return min(criticals, default=self.strictest)

    def _trend_behind(self, hypothesis: Hypothesis) -> Trend | None:
        if isinstance(hypothesis, Trend) or len(hypothesis.conditions) > 1:
            return None
        splits = self.family.splits.get(hypothesis.columns[0])
        return Trend(splits.column.name) if splits and splits.has_trend else None

    def _step_critical(self, trend: Trend) -> float:
        return float(np.sqrt(self.least_critical(trend) ** 2 + STEP_MARGIN))

    @cached_property
    def strictest(self) -> float:
        """For a rule on a covariate too lopsided to be listed: Bonferroni's over all patients."""
        cuts = self.family.covariates.values.size or 1
        return float(-special.ndtri(ALPHA / 2 / cuts / self.comparisons))

    @cached_property
    def singles(self) -> dict[str, list[Tested]]:
        """Each covariate's trend and best cuts, the strongest first."""

        def judged(splits: Splits) -> list[Tested]:
            found = (
                self.judge(hypothesis) for _, hypothesis in promising_singles(self.fit, splits)
            )
            return sorted(found, key=lambda tested: (tested.log_errors, -abs(tested.z)))

        every = self.family.splits
        answers = side_by_side(judged, every.values(), len(self.fit.scores))
        return dict(zip(every, answers, strict=True))

    @cached_property
    def pairs(self) -> list[Tested]:
        return [self.judge(rule) for rule in promising_pairs(self.fit, self.family)]

    def alone(self, name: str) -> float:
        """A covariate's p-value had it been the only one: it allows for its own cuts."""
        least = min(
            float(log_two_sided(tested.z)) - member.log_share
            for tested in self.singles[name]
            for member in self.family.members_for(tested.hypothesis)
            if member.drawn
        )
        return as_p_value(self._within[name].log_errors(least))

    @cached_property
    def overall(self) -> float:
        """`log_errors` for the claim that the effect varies at all."""
        squares = sum(self._measure(h, self.fit, self._alone)[0] ** 2 for h in self._summed)
        spread = self._drawn_errors(float(self._log_sum_of_squares(np.array(squares))))
        if not self.singles:
            return np.inf
        least = min(spread, *(own[0].log_errors for own in self.singles.values()))
        if least < log(SMALLEST_P):  # no pair could make the p-value any smaller
            return least
        return min([least, *(test.log_errors for test in self.pairs)])

    def _log_errors(self, member: Member, log_p: float) -> float:
        if member.drawn:
            return self._drawn_errors(log_p - member.log_share)
        return log_p - member.log_share + log(self.comparisons)

    def _drawn_errors(self, weighted: float) -> float:
        return self._drawn.log_errors(weighted) + log(
            self.comparisons / (1 - self.family.longer_share)
        )

    def _log_sum_of_squares(self, squares: Floats) -> Floats:
        """Many weak modifiers, which no maximum sees. A gamma tail puts it on the others' scale."""
        if len(self._summed) < FEWEST_SUMMED:
            return np.full(squares.shape, np.inf)
        mean, variance = self._squares
        tail = special.gammaincc(mean**2 / variance, squares * mean / variance)
        weight = SUM_OF_SQUARES_WEIGHT * len(self.family.splits)
        return np.log(np.maximum(tail, SMALLEST_P) / weight)
