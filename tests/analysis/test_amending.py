import numpy as np
import pytest

from crl_core.analysis.amending import _needed, _still_needed
from crl_core.search.least_squares import LeastSquares, Objective

A, B, C = np.random.default_rng(0).random((3, 4000))
CONFIRMED = A > 0.5
FAILED = {"alike": CONFIRMED & (B > 0.5), "twin": CONFIRMED & (B > 0.1), "unrelated": C > 0.5}
FAILED["also alike"] = CONFIRMED & (C > 0.5)


def kept(chi_squares, room=9):
    """The failed terms that stay, where each alone would add that much to the confirmed one."""
    base = np.array([np.ones(len(A)), CONFIRMED], dtype=float)
    failed = np.array([FAILED[name] for name in chi_squares], dtype=float)
    beyond = failed - failed @ np.linalg.pinv(base) @ base
    estimate = np.sqrt(list(chi_squares.values())) / beyond.std(axis=1) @ beyond
    weights = np.full(len(A), 1 / len(A))
    fit = LeastSquares.of(Objective(weights * estimate, weights), np.vstack([base, failed]))
    needed = np.array([_needed(column, [base[1]]) for column in failed])
    return [list(chi_squares)[at - 2] for at in _still_needed(fit, needed, room)[2:]]


@pytest.mark.parametrize(
    ("name", "chi_square", "stays"),
    [
        ("alike", 8, False),
        ("alike", 12, True),
        ("twin", 20, False),
        ("twin", 30, True),
        ("unrelated", 1, True),
    ],
)
def test_a_failed_term_like_a_confirmed_one_stays_only_if_it_is_needed(name, chi_square, stays):
    assert kept({name: chi_square}) == [name] * stays


def test_without_room_the_least_needed_goes_whatever_its_place():
    assert kept({"unrelated": 3, "alike": 50}, room=1) == ["alike"]


def test_the_losses_of_those_that_go_add_up():
    assert kept({"alike": 6}) == kept({"also alike": 7}) == []
    assert kept({"alike": 6, "also alike": 7}) == ["also alike"]
