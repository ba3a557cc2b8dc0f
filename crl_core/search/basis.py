"""The basis functions that the search combines: rules, trends, and their products."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from crl_core.common.arrays import Floats, lower_quantiles, snap, standardize
from crl_core.rules import Condition, Line, Rule, simplify
from crl_core.search.membership import Membership
from crl_core.search.ranked import roundest

Z_LIMIT = 4.0  # an outlying covariate must not throw a linear term far out
LEAST_VALUES = 4  # for a trend: with three values, two cuts already fit any function


@dataclass(frozen=True)
class BasisFunction:
    """A product of factors: conditions (0 or 1) and trends (rows of `Basis.trends`).

    With no trend it is a rule's indicator, and with no factor at all the intercept.
    """

    conditions: tuple[Condition, ...] = ()
    trends: tuple[int, ...] = ()

    @property
    def rule(self) -> Rule:
        return Rule(self.conditions)

    def with_trend(self, trend: int) -> "BasisFunction":
        return BasisFunction(self.conditions, tuple(sorted((*self.trends, trend))))

    def shortened(self) -> list["BasisFunction"]:
        """Each way to drop one factor, conditions first."""
        conditions, trends = self.conditions, self.trends
        return [
            *(
                BasisFunction(conditions[:i] + conditions[i + 1 :], trends)
                for i in range(len(conditions))
            ),
            *(BasisFunction(conditions, trends[:i] + trends[i + 1 :]) for i in range(len(trends))),
        ]


class Basis:
    """Evaluates basis functions on some patients."""

    def __init__(self, membership: Membership) -> None:
        self.membership = membership
        self.ranked = membership.ranked
        self.graded = [
            position
            for position, grid in enumerate(self.ranked.grids)
            if len(grid) >= LEAST_VALUES and not self.ranked.is_nominal(position)
        ]

    @cached_property
    def trends(self) -> Floats:
        """Each graded covariate's z-score; then each one's hinge above, and below, its median."""
        lines = np.empty((len(self.graded), len(self.ranked)))
        for row, position in enumerate(self.graded):
            scores = standardize(self.ranked.covariates.values[:, position], bits=12)[0]
            lines[row] = np.clip(scores, -Z_LIMIT, Z_LIMIT)
        centered = snap(lines - np.median(lines, axis=1, keepdims=True))
        return np.vstack([lines, np.maximum(centered, 0), np.minimum(centered, 0)])

    @cached_property
    def squared_trends(self) -> Floats:
        return self.trends**2

    @cached_property
    def whole_lines(self) -> list[BasisFunction]:
        return [BasisFunction((), (row,)) for row in range(len(self.graded))]

    def distances_from_median(self) -> Floats:
        _, above, below = np.split(self.trends, 3)
        return above - below

    def positions(self, term: BasisFunction) -> list[int]:
        """The covariate of each of its factors."""
        cut = [self.ranked.covariates.position(c.column) for c in term.conditions]
        return cut + [self.graded[row % len(self.graded)] for row in term.trends]

    def lines(self, terms: list[BasisFunction]) -> list[BasisFunction]:
        """A straight trend in each graded covariate that these terms cut."""
        position = self.ranked.covariates.position
        cut = {position(c.column) for term in terms for c in term.conditions}
        return [line for line, at in zip(self.whole_lines, self.graded, strict=True) if at in cut]

    def readable(self, term: BasisFunction) -> Rule | Line:
        """A rule, or a single trend in its column's own units."""
        if not term.trends:
            return term.rule
        side, row = divmod(term.trends[0], len(self.graded))
        return self.line(self.graded[row], side)

    def line(self, position: int, side: int = 0) -> Line:
        """`side` is 0 for the whole line, 1 for its half above the median, and 2 for that below."""
        covariates = self.ranked.covariates
        column, values = covariates.columns[position], covariates.values[:, position]
        mean, spread = float(values.mean()), float(values.std())
        lower, middle, upper = lower_quantiles(values, (0.4, 0.5, 0.6)).tolist()
        low, high = mean - Z_LIMIT * spread, mean + Z_LIMIT * spread
        low, high = (middle if side == 1 else low), (middle if side == 2 else high)
        if column.kind != "number":
            return Line(column.name, middle, 1.0, low, high, column.levels[int(middle)])
        if side == 0 and lower < upper:  # a whole line may start anywhere, so from a round number
            middle = roundest(lower, upper)
        return Line(column.name, middle, 10.0 ** round(np.log10(spread)), low, high)

    def term(
        self, conditions: tuple[Condition, ...], trends: tuple[int, ...] = ()
    ) -> BasisFunction | None:
        """The product in its one standard form, or None if no patient can meet it."""
        rule: Rule | None = Rule(conditions)
        if len({condition.column for condition in conditions}) < len(conditions):
            rule = simplify(conditions)
        if rule is None:
            return None
        return BasisFunction(tuple(self.ranked.in_search_order(rule)), trends)

    def columns(self, terms: list[BasisFunction]) -> Floats:
        """Terms by patients."""
        columns = self.membership.matrix(term.rule for term in terms).astype(float)
        for column, term in zip(columns, terms, strict=True):
            for trend in term.trends:
                column *= self.trends[trend]
        return columns
