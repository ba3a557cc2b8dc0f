"""Effects in a group of patients, on every scale that the outcome has."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from crl_core.common.arrays import Bools, Floats, Ints
from crl_core.estimation.means import Mean, from_influence, mean_influence
from crl_core.estimation.sample import Sample
from crl_core.estimation.scores import Scores, risk_scores
from crl_core.findings.effects import ArmOutcome, Effect, Interval

PER_ARM_TO_ESTIMATE = 5  # below it a group gets no estimate


@dataclass(frozen=True, eq=False)
class Estimator:
    """Estimates within any group of a sample's patients, from their doubly robust scores."""

    sample: Sample
    scores: Scores
    observational: bool
    widening: float = 1.0  # of every standard error, for a group that a search chose

    def take(self, rows: Ints | Bools) -> "Estimator":
        return replace(self, sample=self.sample.take(rows), scores=self.scores.take(rows))

    def on(self, names: Iterable[str]) -> "Estimator":
        """With these covariates alone, so that `take` has little to copy."""
        covariates = self.sample.covariates
        kept = covariates.keep(sorted(map(covariates.position, names)))
        return replace(self, sample=replace(self.sample, covariates=kept))

    def smaller_arm(self, group: Bools) -> int:
        treated = int(np.count_nonzero(group & self.sample.treated))
        return min(treated, int(np.count_nonzero(group)) - treated)

    def can_estimate(self, group: Bools) -> bool:
        enough = self.smaller_arm(group) >= PER_ARM_TO_ESTIMATE
        return enough and self.sample.units.can_compare(group)

    def mean(self, group: Bools) -> Mean:
        """The effect in the group."""
        return self._pool(*self._effect(group), group)

    def interval(self, mean: Mean, effects: int = 1) -> Interval:
        """The interval of one effect, or of the difference of two, within its possible range."""
        ceiling = self.sample.kind.ceiling
        limit = np.inf if ceiling is None else effects * ceiling
        return mean.interval(-limit, limit)

    def difference(self, first: Bools, second: Bools) -> Mean:
        """The effect in the first group less that in the second."""
        (one, one_influence), (other, other_influence) = self._effect(first), self._effect(second)
        return self._pool(one - other, one_influence - other_influence, first, second)

    def effect(self, group: Bools) -> Effect:
        kind, mean = self.sample.kind, self.mean(group)
        plain = Effect(
            **vars(self.interval(mean)),
            se=mean.se,
            p_value=mean.p_value,
            treated=self._arm_outcome(group, True),
            control=self._arm_outcome(group, False),
            risk_ratio=None,
            number_needed=None,
            e_value=None,
        )
        effect = replace(plain, **kind.measures(self, group, plain))
        if not self.observational:
            return effect
        return replace(effect, e_value=kind.e_value(self, group, effect))

    def arm(self, group: Bools, treated: bool) -> tuple[float, Floats]:
        """One arm's mean in the group, and each patient's part in its error."""
        scores = self.scores.treated if treated else self.scores.control
        estimate, influence = mean_influence(scores, self.sample.target * group)
        ceiling = self.sample.kind.ceiling
        return estimate if ceiling is None else min(max(estimate, 0.0), ceiling), influence

    @cached_property
    def risks(self) -> Scores:
        return risk_scores(self.sample, self.scores)

    def risk(self, group: Bools, treated: bool) -> tuple[float, Floats]:
        """The same for the risk of the event, where the outcome has one."""
        scores = self.risks.treated if treated else self.risks.control
        estimate, influence = mean_influence(scores, self.sample.target * group)
        return min(max(estimate, 0.0), 1.0), influence

    def p_value_of(self, estimate: float, influence: Floats) -> float:
        return self._mean_of(estimate, influence).p_value

    def interval_of(self, estimate: float, influence: Floats) -> Interval:
        return self._mean_of(estimate, influence).interval()

    def _mean_of(self, estimate: float, influence: Floats) -> Mean:
        mean = from_influence(estimate, influence, self.sample.units)
        return replace(mean, se=self.widening * mean.se)

    def _effect(self, group: Bools) -> tuple[float, Floats]:
        (one, one_influence), (zero, zero_influence) = (self.arm(group, a) for a in (True, False))
        return one - zero, one_influence - zero_influence

    def _pool(self, estimate: float, influence: Floats, *groups: Bools) -> Mean:
        mean = self._mean_of(estimate, influence)
        sizes = [self._size(group, arm) for group in groups for arm in (True, False)]
        unseen = self.widening**2 * self.sample.kind.unseen_variance(sizes)
        return replace(mean, se=float(np.sqrt(mean.se**2 + unseen)))

    def _size(self, group: Bools, treated: bool) -> float:
        """The effective number of an arm's patients in the group."""
        weights = self.sample.weights.compress(group & (self.sample.treated == treated))
        return float(weights.sum() ** 2 / np.sum(weights**2))

    def _arm_outcome(self, group: Bools, treated: bool) -> ArmOutcome:
        sample, kind = self.sample, self.sample.kind
        mean = self._mean_of(*self.arm(group, treated))
        rows, events = group & (sample.treated == treated), kind.events(sample)
        usual = mean.interval() if kind.ceiling is None else mean.interval(0, kind.ceiling)
        return ArmOutcome(
            int(np.count_nonzero(rows)),
            None if events is None else int(np.count_nonzero(events & rows)),
            kind.arm_interval(usual, mean.se, sample.outcome[rows], self._size(group, treated)),
        )
