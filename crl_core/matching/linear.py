"""Logistic regression and just-identified CBPS: two convex losses and one Newton solver."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve, eigvalsh
from scipy.special import expit, logit

from crl_core.common.arrays import Bools, Floats, Ints
from crl_core.common.errors import InputError
from crl_core.common.threads import side_by_side
from crl_core.matching.regressors import Regressors

# Each patient's loss, slope and curvature, from the log odds of the treatment that was received.
Loss = Callable[[Floats], tuple[Floats, Floats, Floats]]

WEAK_PENALTY = 1.0  # a normal prior: a log odds ratio of about 1 per standard deviation

_EXACT_STEPS = 40
_PENALIZED_STEPS = 200
_TOLERANCE = 1e-6
_ROUGH = 0.01  # enough to compare penalties: the last Newton step leaves about its square
_FLAT = 1e-5  # a direction that keeps less of its curvature separates the arms, but for rounding


def logistic_loss(margin: Floats) -> tuple[Floats, Floats, Floats]:
    other = expit(-margin)
    return np.logaddexp(0, -margin), -other, other * expit(margin)


def balancing_loss(margin: Floats) -> tuple[Floats, Floats, Floats]:
    """Its slope is minus the inverse-probability weight, so its minimum balances every term."""
    odds_against = np.exp(np.minimum(-margin, 300))
    return odds_against - margin, -1 - odds_against, odds_against


def fit_exact(terms: Regressors, treated: Bools, balancing: bool, weights: Floats) -> Floats | None:
    """The log odds of treatment; None where the arms are separated and no solution exists."""
    loss = balancing_loss if balancing else logistic_loss
    return _minimize(terms, treated, loss, 0.0, weights, _EXACT_STEPS)


def fit_penalized(
    terms: Regressors,
    treated: Bools,
    balancing: bool,
    penalty: float,
    weights: Floats | Bools,
    offset: Floats | float = 0.0,
    tolerance: float = _TOLERANCE,
) -> Floats:
    """Everyone's log odds under a ridge penalty, fitted on the patients who have weight."""
    loss = logistic_loss
    if balancing:
        # This loss is that much more curved, so it needs more penalty to shrink as far.
        loss, penalty = balancing_loss, penalty / float(treated.var())
    log_odds = _minimize(
        terms, treated, loss, penalty, weights.astype(float), _PENALIZED_STEPS, offset, tolerance
    )
    if log_odds is None:
        raise InputError(
            "The propensity model could not be fitted, because the covariates all but separate "
            "the arms: they have no usable overlap. Exclude any covariate that was recorded after "
            "treatment or restates it, or use fewer covariates."
        )
    return log_odds


def choose_penalty(terms: Regressors, treated: Bools, folds: Ints) -> float:
    """The logistic ridge penalty that best predicts the arms of patients it was not fitted on."""

    def held_out_loss(penalty: float, fold: int) -> float:
        log_odds = fit_penalized(terms, treated, False, penalty, folds != fold, tolerance=_ROUGH)
        return logistic_loss(np.where(treated, log_odds, -log_odds)[folds == fold])[0].sum()

    best, chosen, cells = np.inf, WEAK_PENALTY, len(terms) * len(treated)
    for penalty in WEAK_PENALTY * 3.0 ** np.arange(7, -1, -1):
        deviance = sum(side_by_side(partial(held_out_loss, penalty), np.unique(folds), cells))
        if deviance > 1.02 * best:
            break
        if deviance < best:
            best, chosen = deviance, float(penalty)
    return chosen


def _derivatives(
    slopes: Floats, curvatures: Floats, part: tuple[slice, Floats]
) -> tuple[Floats, Floats]:
    """One block of patients' share of the gradient, and of the Hessian."""
    patients, block = part
    scaled = block * np.sqrt(curvatures[patients])
    return block @ slopes[patients], scaled @ scaled.T


def _minimize(
    terms: Regressors,
    treated: Bools,
    loss: Loss,
    penalty: float,
    weights: Floats,
    steps: int,
    offset: Floats | float = 0.0,
    tolerance: float = _TOLERANCE,
) -> Floats | None:
    sign = np.where(treated, 1.0, -1.0)
    ridge = np.r_[0.0, np.full(len(terms) - 1, penalty)]
    beta = np.r_[logit(np.average(treated, weights=weights)), np.zeros(len(terms) - 1)]
    log_odds = np.full(len(treated), beta[0]) + offset
    for number in range(steps):
        losses, slopes, curvatures = (weights * part for part in loss(sign * log_odds))
        gradient, hessian = ridge * beta, np.diag(ridge)
        of_block = partial(_derivatives, sign * slopes, curvatures)
        for first, second in side_by_side(of_block, terms.blocks(), len(treated)):
            gradient += first
            hessian += second
        if number == 0:
            first_hessian = hessian
        try:
            step = -cho_solve(cho_factor(hessian), gradient)
        except LinAlgError:
            return None
        if not np.abs(step).max() < 1e12:
            return None
        change = terms.combine(step)
        if np.abs(step).max() < tolerance:
            flat = penalty == 0 and eigvalsh(hessian, first_hessian)[0] < _FLAT
            return None if flat else log_odds + change
        current = losses.sum() + ridge @ beta**2 / 2
        rounding = 1e-13 * np.abs(losses).sum()
        for size in 0.5 ** np.arange(60):
            trial = (weights * loss(sign * (log_odds + size * change))[0]).sum()
            trial += ridge @ (beta + size * step) ** 2 / 2
            if trial <= current + 1e-4 * size * (gradient @ step) + rounding:
                break
        beta, log_odds = beta + size * step, log_odds + size * change
    return None
