"""New patients, encoded as the studied ones were, with a flag on all that does not fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from crl_core.cohort.covariates import Covariates, typical_code
from crl_core.cohort.disclosure import RARE
from crl_core.common.arrays import Bools, Floats
from crl_core.common.errors import InputError
from crl_core.common.levels import find_level
from crl_core.findings.cohort import Covariate
from crl_core.rules import spell
from crl_core.settings import ColumnSettings
from crl_core.table import read_columns


@dataclass(frozen=True, eq=False)
class Flag:
    text: str
    patients: Bools
    unseen: bool = False


def encode_new(
    frame: pd.DataFrame,
    needed: Sequence[Covariate],
    optional: Sequence[Covariate] = (),
    reading: Mapping[str, ColumnSettings] | None = None,
) -> tuple[Covariates, list[Flag]]:
    """The `needed` columns as a matrix. The `optional` ones, where present, are only checked."""
    names = [str(name) for name in frame.columns]
    places = {column.name: find_level(column.name, names) for column in (*needed, *optional)}
    missing = [column.name for column in needed if places[column.name] is None]
    if missing:
        unknown = [name for place, name in enumerate(names) if place not in places.values()]
        hint = f" Its other columns are: {', '.join(unknown[:30])}." if unknown else ""
        raise InputError(
            f"The table lacks columns that the rules need: {', '.join(missing)}. "
            f"Add or rename them.{hint}"
        )
    values = np.empty((len(frame), len(needed)), order="F")
    flags = []
    for position, column in enumerate((*needed, *optional)):
        place = places[column.name]
        if place is None:
            continue
        try:
            series = _typed(frame.iloc[:, place], column, reading or {})
        except InputError:
            if position < len(needed):
                raise
            text = f"{column.name} could not be checked against the patients studied"
            flags.append(Flag(text, np.ones(len(frame), dtype=bool)))
            continue
        encoded, flag = (_numbers if column.kind == "number" else _codes)(series, column)
        flags.append(flag)
        if position < len(needed):
            blank = np.isnan(encoded)
            fill = typical_code(column)
            values[:, position] = np.where(blank, fill, encoded)
            shown = float(f"{fill:.6g}") if column.kind == "number" else column.fill
            flags.append(Flag(f"{column.name} is blank: {spell(shown)} was assumed", blank))
    return Covariates(tuple(needed), values), [flag for flag in flags if flag.patients.any()]


def _typed(
    series: pd.Series, column: Covariate, reading: Mapping[str, ColumnSettings]
) -> pd.Series:
    if series.isna().all():
        return pd.Series(np.full(len(series), np.nan))
    key = find_level(column.name, list(reading))
    chosen = ColumnSettings() if key is None else list(reading.values())[key]
    # The kind is known, so a few new rows are not left to suggest another.
    forced = replace(chosen, kind="number" if column.kind == "number" else "category", levels=())
    table = read_columns(series.to_frame(column.name), {column.name: forced})
    if table.columns[0].problem is not None:
        raise InputError(table.columns[0].problem)
    return table.frame.iloc[:, 0]


def _numbers(series: pd.Series, column: Covariate) -> tuple[Floats, Flag]:
    assert column.low is not None and column.high is not None
    values = series.to_numpy(dtype=float, na_value=np.nan)
    studied = f"{spell(column.low)} to {spell(column.high)}"
    outside = (values < column.low) | (values > column.high)
    return values, Flag(f"{column.name} is outside the range studied ({studied})", outside)


def _codes(series: pd.Series, column: Covariate) -> tuple[Floats, Flag]:
    categorical = pd.Categorical(series)
    found = (find_level(level, column.levels) for level in categorical.categories)
    codes = np.array([-1 if code is None else code for code in found] + [np.nan])[categorical.codes]
    if column.pooled:  # the model holds no rare level's name, so it cannot tell one from a new one
        text = f"{column.name} has a level that few or no patients had: it counts as {RARE}"
        return np.where(codes == -1, column.levels.index(RARE), codes), Flag(text, codes == -1)
    text = f"{column.name} has a level that was not studied: it meets no condition on that column"
    return codes, Flag(text, codes == -1, unseen=True)
