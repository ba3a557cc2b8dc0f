"""Blanks filled from the ten most similar patients, judged on the covariates alone.

Distances are sums of whole numbers, which floating point adds exactly. So the neighbors are the
same in any unit, on any machine and with any number of threads.
"""

import numpy as np
from numpy.typing import NDArray

from crl_core.cohort.covariates import Covariates
from crl_core.common.arrays import Bools, Floats, Ints, standardize
from crl_core.common.streams import Stream
from crl_core.common.threads import side_by_side

NEIGHBORS = 10
MOST_DONORS = 2000
FEWEST_DONORS = 200
COMPARISONS = 600_000_000  # the pool of donors shrinks to keep the whole work within this

_SD = 256  # steps in one standard deviation
_FARTHEST = 8 * _SD  # so that one outlier does not decide every distance
_BLANK = np.iinfo(np.int16).min
_CHUNK_CELLS = 2**22


def impute_from_neighbors(covariates: Covariates) -> Covariates:
    """Fill each blank with a value that one of its neighbors has.

    For a number or an ordered category that is the value nearest to the neighbors' mean, and for
    a category their commonest level.
    """
    blank = np.isnan(covariates.values)
    if not blank.any():
        return covariates
    space = _Space(covariates)
    donors, pools = _donors(blank)
    filled = covariates.values.copy(order="F")
    terms = space.ranking_terms(donors)

    def fill(recipients: Ints) -> None:
        keys = space.recipient_terms(recipients) @ terms  # the same for each of a patient's blanks
        for position, pool in pools.items():
            own = np.flatnonzero(blank[:, position][recipients])
            neighbors = donors[_nearest(keys[own], pool)]
            typical = _commonest if position in space.shares else _nearest_to_mean
            chosen = neighbors[np.arange(len(own)), typical(space.steps[neighbors, position])]
            filled[recipients[own], position] = covariates.values[chosen, position]

    everyone, size = np.flatnonzero(blank.any(axis=1)), max(256, _CHUNK_CELLS // len(donors))
    runs = (everyone[start : start + size] for start in range(0, len(everyone), size))
    list(side_by_side(fill, runs, len(everyone)))
    return Covariates(covariates.columns, filled)


def _donors(blank: Bools) -> tuple[Ints, dict[int, Bools]]:
    """All the donors, and which of them are in the pool of each column that has blanks."""
    size = int(np.clip(COMPARISONS // blank.sum(), FEWEST_DONORS, MOST_DONORS))
    # Like rows sit together in canonical order, and must not win every tie together.
    shuffled = Stream.IMPUTATION_DONORS.generator(0).permutation(len(blank))
    pools = {
        position: np.flatnonzero(~column[shuffled])[:size].copy()  # a view would hold every row
        for position, column in enumerate(blank.T)
        if column.any()
    }
    places = np.unique(np.concatenate(list(pools.values())))
    return shuffled[places], {position: np.isin(places, own) for position, own in pools.items()}


def _nearest(keys: Floats, pool: Bools) -> Ints:
    """Each recipient's neighbors within the pool, the nearest first."""
    count = min(NEIGHBORS, int(pool.sum()))
    keys = keys.compress(pool, axis=1)
    keys.partition(count - 1, axis=1)
    return np.sort(keys[:, :count], axis=1).astype(np.intp) % len(pool)


class _Space:
    """Scaled covariates. Two different levels are as far apart as two random values of a number.

    A recipient's blanks do not count; a donor's count as the distance to be expected.
    """

    def __init__(self, covariates: Covariates) -> None:
        steps = np.full(covariates.values.shape, _BLANK, dtype=np.int16, order="F")

        def place(position: int) -> Floats | None:
            column, known = covariates.columns[position], ~np.isnan(covariates.values[:, position])
            values, shares = covariates.values[:, position][known], None
            if column.kind == "category" and len(column.levels) > 2:
                counts = np.bincount(values.astype(np.intp), minlength=len(column.levels))
                shares = counts / len(values)
            else:
                values = np.clip(np.round(standardize(values)[0] * _SD), -_FARTHEST, _FARTHEST)
            steps[:, position][known] = values
            return shares

        placed = side_by_side(place, range(len(covariates.columns)), len(covariates))
        # Of the levels, for each unordered category.
        self.shares = {at: shares for at, shares in enumerate(placed) if shares is not None}
        self.steps = np.ascontiguousarray(steps)
        self.numbers = [j for j in range(len(covariates.columns)) if j not in self.shares]

    def ranking_terms(self, donors: Ints) -> Floats:
        """Times a recipient's terms, keys that rank the donors."""
        count = len(donors)
        # The remainder of a key is the donor's place, which also breaks ties.
        return np.vstack([self._donor_terms(donors).T * count, np.arange(count)])

    def recipient_terms(self, rows: Ints) -> Floats:
        steps = self.steps[rows]
        known = steps[:, self.numbers] != _BLANK
        levels = [steps[:, [j]] == np.arange(len(shares)) for j, shares in self.shares.items()]
        parts = [steps[:, self.numbers] * known, known, *levels, np.ones((len(rows), 1))]
        return np.hstack(parts, dtype=float)

    def _donor_terms(self, rows: Ints) -> Floats:
        """Times a recipient's terms, the squared distance less what every donor shares."""
        steps = self.steps[rows].astype(float)
        numbers = steps[:, self.numbers]
        known = numbers != _BLANK
        parts = [np.where(known, -2 * numbers, 0), np.where(known, numbers**2, _SD**2)]
        for j, shares in self.shares.items():
            same = steps[:, [j]] == np.arange(len(shares))
            parts.append(np.round(-2 * _SD**2 * np.where(steps[:, [j]] == _BLANK, shares, same)))
        return np.hstack(parts)


def _nearest_to_mean(steps: NDArray[np.int16]) -> Ints:
    wide = steps.astype(np.int32)
    return np.abs(wide * wide.shape[1] - wide.sum(axis=1, keepdims=True)).argmin(axis=1)


def _commonest(codes: NDArray[np.int16]) -> Ints:
    return (codes[:, :, None] == codes[:, None, :]).sum(axis=2).argmax(axis=1)
