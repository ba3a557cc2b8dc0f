"""What would point to one patient in a covariate's description: a rare level, or an extreme."""

from collections.abc import Iterable
from decimal import ROUND_CEILING, Decimal

import numpy as np
import pandas as pd

from crl_core.common.arrays import Floats, Ints, lower_quantiles
from crl_core.common.levels import meaning
from crl_core.common.wording import named
from crl_core.findings.study import Findings

FEWEST_TO_NAME = 5  # patients who must share a value before a shared file may hold it
RARE = "(rare)"
MANY_POOLED = 0.05


def pool_rare(series: pd.Series) -> pd.Series:
    """The column with its rare levels as one. Numbers, yes/no and ordered scales stay whole."""
    rare = _rare_levels(series)
    return series.astype(object).mask(series.isin(rare), RARE) if rare else series


def pooled_codes(frame: pd.DataFrame, rows: Ints) -> dict[str, Ints]:
    """Per column with rare levels: which of them each of these rows has, or -1. It names none."""
    frame = frame.loc[:, [not is_measurement(series) for _, series in frame.items()]].iloc[rows]
    rare = {str(name): _rare_levels(series) for name, series in frame.items()}
    return {
        name: pd.Index(sorted(levels, key=str), dtype=object).get_indexer(
            frame[name].astype(object)
        )
        for name, levels in rare.items()
        if levels
    }


def pooling_warnings(pooled: dict[str, Ints]) -> list[str]:
    shares = {name: float((codes >= 0).mean()) for name, codes in sorted(pooled.items())}
    return [
        f"{share:.0%} of the patients have a level of {named([name])} that fewer than "
        f"{FEWEST_TO_NAME} patients share. Those levels count as one, '{RARE}', so differences "
        "between them are not adjusted for. If they matter, recode them into larger groups."
        for name, share in shares.items()
        if share > MANY_POOLED
    ]


def sharing_cautions(findings: Findings) -> list[str]:
    """For findings that were saved before rare levels were pooled, and so may quote a patient."""
    columns = set()
    for cohort in (contrast.cohort for contrast in findings.contrasts):
        categories = {
            column.name
            for column in cohort.covariates
            if column.kind == "category" and not column.pooled and not _yes_or_no(column.levels)
        }
        for row in cohort.table_one:
            patients = (row.treated.count or 0) + (row.control.count or 0)
            if row.column in categories and row.level is not None and patients < FEWEST_TO_NAME:
                columns.add(row.column)
    if not columns:
        return []
    return [
        f"These results, from an earlier release, name values of {named(sorted(columns))} that "
        f"fewer than {FEWEST_TO_NAME} patients have. Analyze the table again before you share them."
    ]


def is_measurement(series: pd.Series) -> bool:
    """Numbers, with more than two values."""
    if not pd.api.types.is_numeric_dtype(series) or pd.api.types.is_bool_dtype(series):
        return False
    values = series.to_numpy(dtype=float, na_value=np.nan)
    # The first rows nearly always settle it.
    return any(_has_three_values(part[~np.isnan(part)]) for part in (values[:100], values))


def _has_three_values(known: Floats) -> bool:
    return len(known) > 2 and bool(((known > known.min()) & (known < known.max())).any())


def rounded_range(known: Floats) -> tuple[float, float]:
    """Round numbers just outside the values. An end that enough patients share stays exact."""
    step = _step(known)
    return 0.0 - _above(-known, step), _above(known, step)


def typical_value(known: Floats) -> float:
    """The median, rounded where it is the median of too few."""
    median = float(lower_quantiles(known, 0.5))
    if len(known) >= FEWEST_TO_NAME:
        return median
    step = _step(known)
    low, high = rounded_range(known)
    return min(max(float(round(Decimal(median) / step) * step), low), high)


def _rare_levels(series: pd.Series) -> list[object]:
    if is_measurement(series):
        return []
    counts = series.value_counts()
    counts = counts[counts > 0]
    rare = list(counts.index[counts < FEWEST_TO_NAME])
    scale = getattr(series.dtype, "ordered", False) and len(counts) > 2
    if not rare or scale or _yes_or_no(counts.index):
        return []
    return rare


def _yes_or_no(levels: Iterable[object]) -> bool:
    return all(meaning(level) in ((0, ""), (1, "")) for level in levels)


def _step(known: Floats) -> Decimal:
    """1, 2 or 5 times a power of ten: the largest that goes into the range five times."""
    fifth = (Decimal(float(known.max())) - Decimal(float(known.min()))) / 5
    power = Decimal(1).scaleb(fifth.adjusted())
    return next(size * power for size in (5, 2, 1) if size * power <= fifth)


def _above(known: Floats, step: Decimal) -> float:
    greatest = float(known.max())
    if greatest == 0 or (known == greatest).sum() >= FEWEST_TO_NAME:
        return greatest
    exact = Decimal(repr(greatest))
    # A range that does not reach zero must not seem to: a logarithm may be asked of it.
    while exact < 0 and step >= -exact:
        step = min(step, Decimal(1).scaleb(exact.adjusted() + 1)) / 10
    bound = (exact / step).to_integral_value(ROUND_CEILING) * step
    return min(float(bound + step if bound == exact else bound), float(np.finfo(float).max))
