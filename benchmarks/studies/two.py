"""Study two: the selection step alone, on a given list of true and fake rules."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from benchmarks.studies.fitting import everyone
from benchmarks.studies.running import Row, Task, grid
from benchmarks.studies.tables import markdown, means
from crl_core.common.arrays import Bools, Floats
from crl_core.comparison.method import Training
from crl_core.comparison.rule_ensemble import stable_rules
from crl_core.discovery.discover import discover
from crl_core.rules import Condition, Rule
from crl_core.selection import select
from crl_core.selection.lasso import weighted_lasso_cv
from crl_core.selection.published import FOLDS
from crl_core.simulate import study_two

TRUE_RULES = [10, 30, 50]
EFFECT_SIZES = [5, 10, 15, 20, 25, 30]
SETTINGS = grid(
    n=[2500, 5000, 10_000], candidates=[100, 300, 500], true_rules=TRUE_RULES, k=EFFECT_SIZES
)
QUICK_SETTINGS = grid(n=[2500, 10_000], candidates=[100, 300], true_rules=TRUE_RULES, k=[5])


def tasks(full: bool) -> list[Task]:
    """The noise grows with k, so its values serve as the repeats."""
    settings = SETTINGS if full else QUICK_SETTINGS
    return [Task(recovery, setting, EFFECT_SIZES.index(setting["k"])) for setting in settings]


def recovery(seed: int, n: int, candidates: int, true_rules: int, k: float) -> list[Row]:
    trial = study_two(n, candidates, true_rules, k, seed)
    assert trial.candidate_cates is not None
    training = everyone(trial, seed)
    listed = [Rule((Condition(name, "in", (1,)),)) for name in trial.covariates.columns]
    inside = trial.covariates.to_numpy(dtype=bool).T
    masks = {
        "published": _published(training, inside, trial.candidate_cates),
        "cre": stable_rules(training, inside, np.ones(candidates), training.random()),
    }
    chosen = {"robust": _robust(training, listed)}
    chosen |= {key: [listed[m] for m in np.flatnonzero(mask)] for key, mask in masks.items()}
    # A rule counts whichever way round it is put.
    true_columns = {rule.columns for rule in trial.rules}
    return [
        {
            "method": key,
            "selected": len(rules),
            "recovered": len(true_columns & {rule.columns for rule in rules}),
        }
        for key, rules in chosen.items()
    ]


def _published(training: Training, inside: Bools, cates: Floats) -> Bools:
    """D-learning on the design's own CATEs, which are given and not estimated."""
    sample = training.sample
    response = 2 * sample.outcome * np.where(sample.treated, 1, -1)
    folds = sample.folds(FOLDS, training.random())
    fit = weighted_lasso_cv(inside, cates, response, 1 / sample.received_probability, folds)
    return fit.coefficients != 0


def _robust(training: Training, listed: list[Rule]) -> list[Rule]:
    settings = replace(training.settings, trees=1, max_conditions=1, max_rules=len(listed))
    discovery = replace(discover(training.sample, settings), candidates=tuple(listed))
    return [term.rule for term in select(discovery, settings).model.terms]


def report(rows: pd.DataFrame) -> Iterator[str]:
    by = ["true_rules", "n", "candidates"]
    yield means("Rules selected", rows, "selected", by)
    yield means("True rules recovered", rows, "recovered", by)
    counts = rows.pivot_table("selected", ["method", "n", "candidates", "k"], "true_rules")
    rising = (counts.diff(axis=1).iloc[:, 1:] > 0).all(axis=1)
    yield markdown(
        "Combinations of N, M and k in which more true rules mean more selected",
        rising.groupby("method").agg(rising="sum", combinations="size"),
    )
