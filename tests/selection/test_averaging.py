import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from scipy.stats import multivariate_normal

from crl_core import CausalRuleLearner
from crl_core.cohort.encoding import encode
from crl_core.search.least_squares import LeastSquares, Objective
from crl_core.search.placement import GroupedResponse
from crl_core.selection.robust.layer import log_factor, posterior
from crl_core.selection.robust.prognosis import Prognosis
from crl_core.selection.robust.smooth import SmoothModel


def numbers(n, rng):
    return pd.DataFrame(rng.normal(size=(n, 8)), columns=list("abcdefgh"))


def prognosis_of(frame, outcome, arm, noise):
    residuals = GroupedResponse(noise, np.ones(len(arm)), arm.astype(np.intp))
    return Prognosis.of(encode(frame), outcome, residuals)


def test_a_smooth_layer_is_a_gaussian_process_given_the_certain_terms():
    rng, n, signal = np.random.default_rng(0), 120, 30.0
    certain, features = np.vstack([np.ones(n), rng.random(n) < 0.4]), rng.normal(size=(5, n))
    target = 0.3 * features[0] + certain[1] + rng.normal(size=n)
    fit = LeastSquares.of(Objective(target, np.ones(n)), certain)
    choices = SmoothModel(features, [5], 1.0, np.array([signal]), fit).choices(fit)

    noise, outside = choices[0].dispersion, np.eye(n) - np.linalg.pinv(certain) @ certain
    kernel = outside @ features.T @ features @ outside
    kernel *= signal * noise / np.trace(kernel)
    left, empty = outside @ target, noise * np.eye(n)
    factor = multivariate_normal(cov=empty + kernel).logpdf(left)
    factor -= multivariate_normal(cov=empty).logpdf(left)
    assert log_factor(fit.residual, choices) == pytest.approx(factor, abs=1e-6)
    mean = expit(factor) * kernel @ np.linalg.solve(empty + kernel, left)
    assert outside @ posterior(fit.residual, choices)[0] == pytest.approx(mean, abs=1e-6)


def test_a_clear_main_effect_counts_as_much_as_a_huge_one():
    rng = np.random.default_rng(1)
    frame, arm, noise = numbers(800, rng), rng.integers(0, 2, 800), rng.normal(size=800)
    frame["site"] = rng.choice(list("ABCD"), 800)
    outcome = (3 * frame.a + 0.25 * frame.b + 0.6 * (frame.site == "C") + arm + noise).to_numpy()
    priors = prognosis_of(frame, outcome, arm, noise).covariate_priors()
    assert priors.sum() == pytest.approx(1, abs=1e-4)
    assert priors[[1, 8]] == pytest.approx(priors[0], rel=0.02)
    assert priors[0] > 2 * priors[2:8].max()
    assert priors.min() >= 1 / 27 - 1e-6


def test_a_step_in_the_outcome_draws_prior_to_its_cut_and_adds_none():
    rng = np.random.default_rng(2)
    frame, arm, noise = numbers(1500, rng), rng.integers(0, 2, 1500), rng.normal(size=1500)
    outcome = (frame.a + frame.b + 0.6 * (frame.a > 0.5) + noise).to_numpy()
    cuts = np.array([frame.a > 0.5, frame.a > -1, frame.b > 0.5, frame.a], dtype=float)
    moved = prognosis_of(frame, outcome, arm, noise).by_shape(cuts, np.full(4, 0.1))
    assert moved.argmax() == 0
    assert moved[0] > 10 * moved[2:].max()
    assert moved.sum() <= 0.4 + 1e-9


def test_noise_in_one_arm_alone_does_not_pass_for_a_main_effect():
    """There the main effect and the interaction would be the same evidence, counted twice."""
    pairs = []
    for seed in range(300):
        rng = np.random.default_rng(seed)
        frame, arm = numbers(200, rng), rng.integers(0, 2, 200)
        outcome = rng.normal(size=200) * np.where(arm, 1, 0.1)
        interaction = (frame.a @ ((arm - 0.5) * outcome)) ** 2
        pairs.append((interaction, prognosis_of(frame, outcome, arm, outcome).squares[0]))
    assert abs(np.corrcoef(np.transpose(pairs))[0, 1]) < 0.2


def fitted(effect, n, seed):
    rng = np.random.default_rng(seed)
    frame, new, arm = numbers(n, rng), numbers(4000, rng), rng.integers(0, 2, n)
    outcome = frame.c + arm * effect(frame) + rng.normal(size=n)
    model = CausalRuleLearner().fit(frame, outcome, arm, 0.5)
    return model, np.mean((model.predict(new) - effect(new)) ** 2) / np.var(effect(new))


@pytest.mark.parametrize("seed", range(3))
def test_a_curved_effect_is_followed_closely(seed):
    _, unexplained = fitted(lambda x: np.cos(1.5 * x.a) + np.tanh(2 * x.b), 2500, seed)
    assert unexplained < 0.1


@pytest.mark.parametrize("seed", range(3))
def test_sharp_steps_are_not_smoothed_into_a_ladder(seed):
    model, _ = fitted(lambda x: 1.0 * (x.a > 0.3) + 1.0 * (x.b > -0.4), 2000, seed)
    assert (len(model.rules_), len(model.trends_)) == (2, 0)
