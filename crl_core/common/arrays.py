"""Array types, quick quantiles, and the rounding that makes results independent of units."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from crl_core.common.errors import InputError

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Ints = NDArray[np.intp]


def snap(values: Floats, bits: int = 18) -> Floats:
    """Round unit-free values to a grid of 2**-bits.

    A change of unit leaves noise in the last digits, which is enough to break a tie between two
    splits or two matches the other way. On the grid, the inputs are equal bit for bit.
    """
    scaled = np.asarray(values * 2.0**bits)
    np.rint(scaled, out=scaled)
    scaled *= 2.0**-bits
    return scaled


def standardize(values: Floats, bits: int = 18) -> tuple[Floats, float, float]:
    """The snapped z-scores of a vector, with its mean and scale (1 for a constant)."""
    if np.abs(values).max() > 1e100:
        raise InputError("A column holds a number beyond 1e100. Correct it, or mark it as missing.")
    center = float(values.mean())
    scale = float(values.std()) if np.ptp(values) > 0 else 1.0
    return snap((values - center) / scale, bits), center, scale


def lower_quantiles(values: Floats, shares: ArrayLike) -> Floats:
    """As `np.quantile` with the method "lower". One sort is quicker than its several partitions."""
    return np.sort(values)[((len(values) - 1) * np.asarray(shares)).astype(np.intp)]


def count_below(tops: Floats, values: Floats) -> NDArray[np.int16]:
    """As `np.searchsorted`, but quicker for a few tops, as no branch can be mispredicted."""
    counts = np.zeros(len(values), dtype=np.int16)
    for top in tops:
        counts += values > top
    return counts
