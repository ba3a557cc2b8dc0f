"""The hypotheses, and each one's share of the error rate. Neither owes anything to the effects."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from math import factorial, log

import numpy as np

from crl_core.cohort.covariates import Covariates
from crl_core.common.arrays import (
    Bools,
    Floats,
    Ints,
    count_below,
    lower_quantiles,
    snap,
    standardize,
)
from crl_core.common.threads import side_by_side
from crl_core.findings.cohort import Covariate
from crl_core.rules import Condition, Rule

FINE = np.arange(1, 20) / 20  # the quantiles at which one covariate is cut
COARSE = (0.25, 0.5, 0.75)  # those at which a longer rule's cuts cost least
LEAST_PATIENTS = 20  # on each side of a listed cut; fewer could not be confirmed
MOST_LEVELS_COMBINED = 5  # with more, only single levels are listed
TREND_ENDS = (0.01, 0.99)  # values beyond these quantiles count as at them

# Shares of the error rate. Modifiers in ordinary studies are mostly single covariates, and a rule
# of three conditions is selected only where the signal is strong enough to need little.
LONGER_RULES = 0.25
LONGER_RULES_OF_ONE_COVARIATE = 0.02  # where there is only one, they can only be its bands
BY_LENGTH = {1: 0.01, 2: 0.93, 3: 0.04}  # of the longer rules' share; then halving from 0.01
ON_COARSE_CUTS = 0.9

# Weights within the single covariates' share, against 1 for a yes/no covariate. One that can be
# parted in many ways gets more in all, though less for each way.
TREND_WEIGHT = 0.6
CUT_WEIGHT = 0.1  # small, for a cut is much like its neighbours and like the trend
LEVEL_WEIGHT, COMBINED_WEIGHT, MOST_WEIGHT = 0.5, 0.3, 2.0


@dataclass(frozen=True)
class Trend:
    """The effect rises or falls steadily with a number, or with an ordered category."""

    column: str

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.column,)


Hypothesis = Rule | Trend


@dataclass(frozen=True)
class Member:
    """A hypothesis of the family. A `drawn` one is part of the maximum statistic."""

    hypothesis: Hypothesis
    log_share: float
    drawn: bool


class Splits:
    """The listed ways to part the patients by one covariate."""

    def __init__(self, column: Covariate, values: Floats) -> None:
        self.column, self.values = column, values
        self.graded = column.kind != "category"
        self._ends, fine = np.split(lower_quantiles(values, [*TREND_ENDS, *FINE]), [2])
        if column.kind == "number":
            self.tops = np.unique(fine)
            self.bins = count_below(self.tops, values)
        else:
            self.tops, self.bins = np.arange(len(column.levels) - 1.0), values.astype(np.int16)
        self.counts = np.bincount(self.bins, minlength=len(self.tops) + 1)
        sets = self._sets()
        sizes = sets @ self.counts
        smaller = np.minimum(sizes, len(values) - sizes)
        self.sets: Bools = sets[smaller >= LEAST_PATIENTS]  # splits by bins
        # No cached_property: in Python 3.11 its lock would let only one thread work at a time.
        self._center_and_unit: tuple[float, float] | None = None

    def __len__(self) -> int:
        return len(self.sets)

    def _sets(self) -> Bools:
        bins = np.arange(len(self.counts))
        if self.graded or len(bins) <= 2:
            return bins <= bins[:-1, None]
        most = len(bins) // 2 if len(bins) <= MOST_LEVELS_COMBINED else 1
        chosen = (c for size in range(1, most + 1) for c in combinations(bins, size))
        # Of two halves, the one with the first level stands for both.
        return np.array([np.isin(bins, c) for c in chosen if 2 * len(c) < len(bins) or c[0] == 0])

    @property
    def has_trend(self) -> bool:
        return self.graded and len(self) > 1

    @cached_property
    def weights(self) -> Floats:
        if self.has_trend:
            return np.full(len(self), CUT_WEIGHT)
        if len(self) == 1:
            return np.ones(1)
        single = self.sets.sum(axis=1) == 1
        level = min(LEVEL_WEIGHT, MOST_WEIGHT / max(single.sum(), 1))
        return np.where(single, level, COMBINED_WEIGHT / max((~single).sum(), 1))

    @cached_property
    def coarse(self) -> list[int]:
        if not self.graded:
            return np.flatnonzero(self.sets.sum(axis=1) == 1).tolist()
        shares = self.sets @ self.counts / len(self.values)
        return sorted({int(np.abs(shares - wanted).argmin()) for wanted in COARSE})

    def trend(self) -> tuple[Floats, float]:
        """The trend's column, and how many of the covariate's units one of its own spans."""
        clipped = np.clip(self.values, *self._ends)
        if self._center_and_unit is None:
            self._center_and_unit = standardize(clipped)[1:]
        center, unit = self._center_and_unit
        return snap((clipped - center) / unit), unit

    def condition(self, split: int, inside: bool = True) -> Condition:
        name, chosen = self.column.name, self.sets[split] == inside
        if self.column.kind == "number":
            cut = float(self.tops[self.sets[split].sum() - 1])
            return Condition(name, "<=" if inside else ">", cut)
        levels = zip(self.column.levels, chosen, strict=True)
        return Condition(name, "in", tuple(level for level, is_in in levels if is_in))

    def nearest(self, inside: Ints, among: list[int]) -> tuple[int, bool]:
        """The split, and its side, that best matches a group with `inside` patients in each bin."""
        sets, patients = self.sets[among], len(self.values)
        misplaced = sets @ (self.counts - inside) + ~sets @ inside
        best = int(np.minimum(misplaced, patients - misplaced).argmin())
        return among[best], bool(2 * misplaced[best] <= patients)


class Family:
    """`emphasis` gives each listed covariate's share, against an even one of 1.

    `blanks` holds, by covariate, the patients whose value was not recorded.
    """

    def __init__(
        self,
        covariates: Covariates,
        emphasis: Callable[[Collection[Splits]], Floats] | None = None,
        blanks: dict[str, Bools] | None = None,
    ) -> None:
        self.covariates, self._blanks = covariates, blanks or {}
        columns = zip(covariates.columns, covariates.values.T, strict=True)
        every = side_by_side(lambda column: Splits(*column), columns, len(covariates))
        self.splits = {splits.column.name: splits for splits in every if len(splits)}
        self.longer_share = LONGER_RULES if len(self.splits) > 1 else LONGER_RULES_OF_ONE_COVARIATE
        shares = emphasis(self.splits.values()) if emphasis else np.ones(len(self.splits))
        self.log_emphasis: dict[str, float] = dict(zip(self.splits, np.log(shares), strict=True))
        self._coarse_conditions = 2 * shares @ [len(s.coarse) for s in self.splits.values()]
        self._members: dict[Hypothesis, list[Member]] = {}
        self._counts: dict[Condition, Ints] = {}

    def column(self, hypothesis: Hypothesis) -> Floats:
        if isinstance(hypothesis, Trend):
            return self.splits[hypothesis.column].trend()[0]
        return self.covariates.meets(hypothesis).astype(float)

    def unplaced(self, hypothesis: Hypothesis) -> dict[str, Floats]:
        """By covariate, the patients whom its blanks may have put on the wrong side.

        A blank counts as the typical value. Unless those patients are allowed for, that value
        stands out wherever their effect differs, and a cut beside it passes for a threshold.
        """
        conditions = () if isinstance(hypothesis, Trend) else hypothesis.conditions
        columns = {}
        for name in dict.fromkeys(hypothesis.columns):
            if name in self._blanks:
                rest = Rule(tuple(c for c in conditions if c.column != name))
                unplaced = self._blanks[name] & self.covariates.meets(rest)
                if np.count_nonzero(unplaced) >= LEAST_PATIENTS:
                    columns[name] = unplaced.astype(float)
        return columns

    def members_for(self, hypothesis: Hypothesis) -> list[Member]:
        """The members that can vouch for a hypothesis: itself, with its cuts moved to a grid."""
        if hypothesis not in self._members:
            self._members[hypothesis] = self._on_grids(hypothesis)
        return self._members[hypothesis]

    def _on_grids(self, hypothesis: Hypothesis) -> list[Member]:
        if not all(name in self.splits for name in hypothesis.columns):
            return []
        own = self.log_emphasis[hypothesis.columns[0]]
        if isinstance(hypothesis, Trend):
            return [Member(hypothesis, own + log(TREND_WEIGHT), drawn=True)]
        conditions = hypothesis.conditions
        members = [self._longer(conditions, coarse) for coarse in (True, False)]
        if len(conditions) == 1:
            splits = self.splits[conditions[0].column]
            split, side = splits.nearest(self._by_bin(conditions[0]), list(range(len(splits))))
            listed = Rule((splits.condition(split, side),))
            members.append(Member(listed, own + log(splits.weights[split]), drawn=True))
        return [member for member in members if self._keeps_levels(member, conditions)]

    def _keeps_levels(self, member: Member, conditions: tuple[Condition, ...]) -> bool:
        """A cut may move a little, but one level cannot stand for a set of ten."""
        assert isinstance(member.hypothesis, Rule)
        listed = {c.column: c for c in member.hypothesis.conditions}
        unordered = (c for c in conditions if not self.splits[c.column].graded)
        return all(np.array_equal(self._meets(c), self._meets(listed[c.column])) for c in unordered)

    def _longer(self, conditions: tuple[Condition, ...], coarse: bool) -> Member:
        """Its share is the chance of writing this rule at random, so all shares add up to 1."""
        length = len(conditions)
        chance = BY_LENGTH.get(length, 0.02 / 2 ** (length - 3)) * factorial(length)
        log_share = log(
            self.longer_share * chance * (ON_COARSE_CUTS if coarse else 1 - ON_COARSE_CUTS)
        )
        moved = []
        for condition in conditions:
            splits = self.splits[condition.column]
            if coarse and splits.coarse:
                among, log_choices = splits.coarse, log(self._coarse_conditions)
            else:
                among, log_choices = (
                    list(range(len(splits))),
                    log(2 * len(splits) * len(self.splits)),
                )
            if coarse or splits.graded:
                moved.append(splits.condition(*splits.nearest(self._by_bin(condition), among)))
            else:  # any set of levels
                moved.append(condition)
                log_choices = len(splits.counts) * log(2) + log(len(self.splits))
            log_share += self.log_emphasis[condition.column] - log_choices
        return Member(Rule(tuple(moved)), log_share, drawn=False)

    def _by_bin(self, condition: Condition) -> Ints:
        """How many patients meet the condition, in each bin of its covariate."""
        if condition not in self._counts:
            splits = self.splits[condition.column]
            bins = splits.bins.compress(self._meets(condition))
            self._counts[condition] = np.bincount(bins, minlength=len(splits.counts))
        return self._counts[condition]

    def _meets(self, condition: Condition) -> Bools:
        return self.covariates.satisfies(condition)
