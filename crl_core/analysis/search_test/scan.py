"""A quick look at every listed hypothesis, for the few that deserve an exact test."""

from functools import partial
from math import ceil

import numpy as np

from crl_core.analysis.search_test.family import TREND_WEIGHT, Family, Hypothesis, Splits, Trend
from crl_core.analysis.search_test.statistic import EffectFit
from crl_core.common.arrays import Floats, Ints
from crl_core.common.threads import side_by_side
from crl_core.rules import Rule, simplify

CUTS_TRIED = 2
PAIRS_TRIED = 6
MOST_PAIRED = 150  # cuts whose pairs are scanned; their shares do not depend on which they are
LEAST_PAIR_SHARE = 0.05
MOST_WEIGHED = 100_000  # patients, for each pair's share; that only ranks the pairs for their test
CHUNK = 2000

Promise = tuple[float, Hypothesis]  # z², less twice the log of what the hypothesis must pay


def promising_singles(fit: EffectFit, splits: Splits) -> list[Promise]:
    squares = _split_squares(fit, splits)
    merits = (squares + 2 * np.log(splits.weights)).round(6)
    best = np.argsort(-merits, kind="stable")[:CUTS_TRIED]
    found: list[Promise] = [(merits[at], Rule((splits.condition(at),))) for at in best]
    if splits.has_trend:
        column = splits.trend()[0]
        variance = fit.weight @ column**2 - (fit.weight @ column) ** 2
        square = (column @ fit.residual) ** 2 / (variance * fit.noise)
        found.append((round(square + 2 * np.log(TREND_WEIGHT), 6), Trend(splits.column.name)))
    return found


def promising_pairs(fit: EffectFit, family: Family) -> list[Hypothesis]:
    """Among rules of two conditions on the coarse grid."""
    cuts = _paired_cuts(fit, list(family.splits.values()))
    if len(cuts) < 2:
        return []
    weight, step = np.zeros(len(fit.weight)), ceil(len(fit.weight) / MOST_WEIGHED)
    weight[::step] = fit.weight[::step]
    sums = _sums_inside_both(cuts, fit.residual), _sums_inside_both(cuts, weight / weight.sum())
    residual, share = _quadrants(sums[0], 0.0), _quadrants(sums[1], 1.0)
    alone = np.stack([np.diag(sums[1]), 1 - np.diag(sums[1])])
    # Each condition must exclude someone whom the other admits.
    narrower = share < np.minimum(alone[:, None, :, None], alone[None, :, None, :]) - 1e-9
    allowed = narrower & (share > LEAST_PAIR_SHARE) & np.triu(np.ones(share.shape[2:], bool), 1)
    squares = allowed * residual**2 / (np.maximum(share * (1 - share), 1e-9) * fit.noise)
    best = np.argsort(-squares.round(6), axis=None, kind="stable")[:PAIRS_TRIED]
    rules = []
    for one, other, i, j in zip(*np.unravel_index(best, squares.shape), strict=True):
        pair = (
            cuts[i][0].condition(cuts[i][1], one == 0),
            cuts[j][0].condition(cuts[j][1], other == 0),
        )
        if allowed[one, other, i, j] and (rule := simplify(pair)):
            rules.append(rule)
    return list(rules)


def _paired_cuts(fit: EffectFit, every: list[Splits]) -> list[tuple[Splits, int]]:
    """All the coarse cuts or, where they are too many, those of the strongest covariates."""
    if sum(len(splits.coarse) for splits in every) > MOST_PAIRED:
        by_split = side_by_side(partial(_split_squares, fit), every, len(fit.weight))
        strength = {s: squares.max().round(6) for s, squares in zip(every, by_split, strict=True)}
        every = sorted(every, key=lambda splits: -strength[splits])
    return [(splits, at) for splits in every for at in splits.coarse][:MOST_PAIRED]


def _sums_inside_both(cuts: list[tuple[Splits, int]], values: Floats) -> Floats:
    """Cuts by cuts. Each sign is summed apart: a matrix times itself takes half the work."""

    def summed(rows: Ints) -> Floats:
        bins = {splits: splits.bins[rows].astype(np.intp) for splits in dict(cuts)}
        inside = np.array([splits.sets[at].take(bins[splits]) for splits, at in cuts])
        scaled = inside * np.sqrt(np.abs(values[rows]))
        return np.sign(values[rows[0]]) * (scaled @ scaled.T)

    signs = np.flatnonzero(values > 0), np.flatnonzero(values < 0)
    chunks = [rows[at : at + CHUNK] for rows in signs for at in range(0, len(rows), CHUNK)]
    return sum(side_by_side(summed, chunks, len(values)), np.zeros((len(cuts), len(cuts))))


def _quadrants(both: Floats, total: float) -> Floats:
    """From sums over the patients inside both cuts: sides by sides by cuts by cuts."""
    first, second = np.diag(both)[:, None], np.diag(both)[None, :]
    return np.array([[both, first - both], [second - both, total - first - second + both]])


def _split_squares(fit: EffectFit, splits: Splits) -> Floats:
    bins = splits.bins.astype(np.intp)
    residual, share = (
        splits.sets @ np.bincount(bins, values, len(splits.counts))
        for values in (fit.residual, fit.weight)
    )
    return residual**2 / (np.maximum(share * (1 - share), 1e-9) * fit.noise)
