"""Covariates as one numeric matrix, and which patients meet a rule."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from crl_core.common.arrays import Bools, Floats, Ints
from crl_core.common.errors import InputError
from crl_core.common.levels import Level, find_level
from crl_core.findings.cohort import Covariate
from crl_core.rules import Condition, Line, Rule


@dataclass(frozen=True, eq=False)
class Covariates:
    """Patients by columns, in column-major order. A category holds the position of its level.

    Where `imputed` is set, `values` holds an estimate for adjustment. Rules see the column's
    typical value there, because that is all that a saved model can give a new patient.
    """

    columns: tuple[Covariate, ...]
    values: Floats
    imputed: Bools | None = None

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns)

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {column.name: position for position, column in enumerate(self.columns)}

    def position(self, name: str) -> int:
        if name in self._positions:
            return self._positions[name]
        position = find_level(name, self.names)
        if position is None:
            raise InputError(
                f"'{name}' is not among the covariates. "
                f"Choose from: {', '.join(sorted(self.names)) or 'none are in use'}."
            )
        return position

    def take(self, rows: Ints | Bools) -> "Covariates":
        chosen = np.flatnonzero(rows) if rows.dtype == bool else rows
        imputed = None if self.imputed is None else np.take(self.imputed.T, chosen, axis=1).T
        return Covariates(self.columns, np.take(self.values.T, chosen, axis=1).T, imputed)

    def keep(self, positions: list[int]) -> "Covariates":
        columns = tuple(self.columns[j] for j in positions)
        imputed = None if self.imputed is None else self.imputed.T[positions].T
        return Covariates(columns, self.values.T[positions].T, imputed)

    def joined(self, added: dict[Covariate, Floats]) -> "Covariates":
        if not added:
            return self
        values, imputed = np.vstack([self.values.T, *added.values()]).T, self.imputed
        if imputed is not None:
            imputed = np.vstack([imputed.T, np.zeros((len(added), len(self)), dtype=bool)]).T
        return Covariates((*self.columns, *added), values, imputed)

    def blanks(self) -> dict[str, Bools]:
        """The patients whose value was filled in, for each column that has any."""
        masks = () if self.imputed is None else zip(self.names, self.imputed.T, strict=True)
        return {name: blank for name, blank in masks if blank.any()}

    def for_rules(self) -> "Covariates":
        """The table's own columns, with each blank as a saved model would score it."""
        own = [j for j, column in enumerate(self.columns) if not column.derived]
        if self.imputed is None:
            return self if len(own) == len(self.columns) else self.keep(own)
        values = np.array([self._as_scored(j) for j in own]).reshape(len(own), len(self))
        return Covariates(tuple(self.columns[j] for j in own), values.T)

    def _as_scored(self, position: int) -> Floats:
        column, values = self.columns[position], self.values[:, position]
        if self.imputed is None or not self.imputed[:, position].any():
            return values
        return np.where(self.imputed[:, position], typical_code(column), values)

    def satisfies(self, condition: Condition) -> Bools:
        position = self.position(condition.column)
        column, values = self.columns[position], self.values[:, position]
        inside = _holds(condition, column, values)
        if self.imputed is None or not self.imputed[:, position].any():
            return inside
        blank, typical = self.imputed[:, position], np.array(typical_code(column))
        return inside | blank if _holds(condition, column, typical) else inside & ~blank

    def meets(self, rule: Rule) -> Bools:
        inside = np.ones(len(self), dtype=bool)
        for condition in rule.conditions:
            inside &= self.satisfies(condition)
        return inside

    def along(self, line: Line) -> Floats:
        """Each patient's steps along the line. A level never seen counts as the reference."""
        values = self._as_scored(self.position(line.column))
        if line.level is not None:
            values = np.where(values < 0, line.reference, values)
        steps = (np.clip(values, line.low, line.high) - line.reference) / line.per
        return -steps if line.reference == line.high else steps

    def measure(self, term: Rule | Line) -> Floats:
        return self.along(term) if isinstance(term, Line) else self.meets(term).astype(float)

    def indicators(self, every_level: bool) -> Iterator[tuple[Covariate, Level | None, Floats]]:
        """Each number as it is, and each category as 0/1 columns with their levels.

        The first level is left out, except of three or more levels with `every_level`.
        """
        for column, values in zip(self.columns, self.values.T, strict=True):
            if column.kind == "number":
                yield column, None, values
                continue
            first = 0 if every_level and len(column.levels) > 2 else 1
            for code in range(first, len(column.levels)):
                yield column, column.levels[code], (values == code).astype(float)


def typical_code(column: Covariate) -> float:
    """What a blank counts as, in the matrix: the median, or its level's position."""
    return float(column.fill if column.kind == "number" else column.levels.index(column.fill))


def _holds(condition: Condition, column: Covariate, values: Floats) -> Bools:
    if condition.op == "in":
        # The extra False is for a new patient's unseen level, coded -1.
        allowed = np.array([level in condition.levels for level in column.levels] + [False])
        return allowed[values.astype(np.intp)]
    return values <= condition.cut if condition.op == "<=" else values > condition.cut
