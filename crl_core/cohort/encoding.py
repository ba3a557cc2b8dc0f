"""From typed columns to the covariate matrix, in an order that owes nothing to the file's."""

import hashlib
from collections.abc import Hashable
from functools import partial

import numpy as np
import pandas as pd

from crl_core.cohort.covariates import Covariates, typical_code
from crl_core.cohort.disclosure import RARE, is_measurement, pool_rare, rounded_range, typical_value
from crl_core.common.arrays import Bools, Floats, Ints, lower_quantiles
from crl_core.common.errors import InputError
from crl_core.common.levels import Level, meaning, plain_number
from crl_core.common.threads import side_by_side
from crl_core.findings.cohort import Covariate
from crl_core.settings import ColumnKind


def encode(frame: pd.DataFrame) -> Covariates:
    """Encode numeric and categorical columns. Blanks stay NaN, and rare levels are pooled."""
    values = np.empty((len(frame), frame.shape[1]), order="F")
    columns = []
    for position, (column, own) in enumerate(side_by_side(_encoded, frame.items(), len(frame))):
        columns.append(column)
        values[:, position] = own
    return Covariates(tuple(columns), values)


def _encoded(named: tuple[Hashable, pd.Series]) -> tuple[Covariate, Floats]:
    name, series = named
    if series.isna().all():
        raise InputError(f"The covariate '{name}' has no values. Leave it out.")
    if pd.api.types.is_float_dtype(series) and np.isinf(series).any():
        raise InputError(f"The covariate '{name}' holds an infinite value. Correct or blank it.")
    return (_encode_number if is_measurement(series) else _encode_category)(str(name), series)


def fill_blanks(covariates: Covariates) -> Covariates:
    """Each blank as its column's median or commonest level."""
    blank = np.isnan(covariates.values)
    if not blank.any():
        return covariates
    filled = np.where(blank, [typical_code(c) for c in covariates.columns], covariates.values)
    return Covariates(covariates.columns, np.asfortranarray(filled))


def canonical_order(
    covariates: Covariates, treated: Bools, *tie_breakers: Floats
) -> tuple[Ints, list[int]]:
    """Row and column positions that depend on the data's ranks alone: not on order or units.

    The tie breakers (outcomes) order only patients who are alike in all else.
    """
    fingerprints = []
    row_keys = treated.astype(np.uint64)
    hashed = side_by_side(partial(_hashed_ranks, treated), covariates.values.T, len(treated))
    for fingerprint, keys in hashed:
        fingerprints.append(fingerprint)
        row_keys += keys  # a sum of hashes does not depend on the order of the columns
    columns = sorted(range(len(fingerprints)), key=lambda j: (fingerprints[j], covariates.names[j]))
    # Columns with one fingerprint are interchangeable in that sum, so they order its ties.
    twins = [covariates.values[:, j] for j in columns if fingerprints.count(fingerprints[j]) > 1]
    return np.lexsort((*reversed(tie_breakers), *twins, row_keys)), columns


def _hashed_ranks(treated: Bools, values: Floats) -> tuple[bytes, np.ndarray]:
    """A fingerprint of the column, and a key for each patient. A blank ranks last."""
    ranks, distinct = pd.factorize(values, sort=True)
    ranks[ranks < 0] = len(distinct)
    counts = np.bincount(2 * ranks + treated).astype("<i8")
    fingerprint = hashlib.blake2b(counts.tobytes(), digest_size=8).digest()
    keys = np.arange(len(distinct) + 1, dtype=np.uint64) + np.frombuffer(fingerprint, "<u8")
    return fingerprint, pd.util.hash_array(keys, categorize=False)[ranks]


def _encode_number(name: str, series: pd.Series) -> tuple[Covariate, Floats]:
    values = series.to_numpy(dtype=float, na_value=np.nan)
    known = values[~np.isnan(values)]
    low, high = rounded_range(known)
    fill = plain_number(typical_value(known))
    return Covariate(name, "number", fill=fill, low=low, high=high), values


def _encode_category(name: str, series: pd.Series) -> tuple[Covariate, Floats]:
    categorical = pd.Categorical(pool_rare(series)).remove_unused_categories()
    levels = [as_level(value) for value in categorical.categories]
    ordered = bool(categorical.ordered) and len(levels) > 2
    order = list(range(len(levels)))
    if not categorical.ordered:
        keys = [(level == RARE, meaning(level), str(level)) for level in levels]
        order.sort(key=keys.__getitem__)
    codes = np.append(np.argsort(order), np.nan)[categorical.codes]
    known = codes[~np.isnan(codes)].astype(np.intp)
    typical = lower_quantiles(known, 0.5) if ordered else np.bincount(known).argmax()
    sorted_levels = tuple(levels[code] for code in order)
    kind: ColumnKind = "ordered" if ordered else "category"
    fill = sorted_levels[int(typical)]
    return Covariate(name, kind, sorted_levels, fill, pooled=RARE in levels), codes


def as_level(value: object) -> Level:
    """A cell's value as a level that JSON can hold."""
    if isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool):
        return plain_number(float(value))
    return str(value)
