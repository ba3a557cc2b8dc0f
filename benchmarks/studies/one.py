"""Study one: how closely each method estimates known effects."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from benchmarks.studies.fitting import OTHERS, OURS, everyone, selections
from benchmarks.studies.running import Row, Task, grid, repeated
from benchmarks.studies.tables import markdown, means, ratios
from crl_core.analysis.screening import screen
from crl_core.common.arrays import Bools, Floats
from crl_core.rules import Condition, Rule
from crl_core.selection import Selection
from crl_core.simulate import study_one

SETTINGS = grid(n=[2500, 5000, 10_000], groups=[1, 3, 5], k=[5, 10, 15, 20, 25, 30])
TRAINING_SHARE = 0.7
# The methods that the paper sets beside its own on all patients.
RIVALS = ["cf", "ct", "owe"]


def tasks(full: bool) -> list[Task]:
    return repeated(accuracy, SETTINGS, 100 if full else 1)


def accuracy(seed: int, n: int, groups: int, k: float, gamma: float = 0) -> list[Row]:
    trial = study_one(n, groups, k, seed, gamma)
    whole, held = everyone(trial, seed), np.arange(n) >= TRAINING_SHARE * n
    training, test = whole.part(~held), whole.sample.covariates.take(held)
    ours = selections(training)
    fits = {key: method(training) for key, method in OTHERS.items()}
    estimates = {key: selection.model.predict(test) for key, selection in ours.items()}
    estimates |= {key: fit.effects(test) for key, fit in fits.items()}
    truth, baseline = trial.effect[held], trial.baseline[held]
    rows = {
        key: {"method": key, **scores(effects, truth, baseline)}
        for key, effects in (estimates | {"truth": truth}).items()
    }
    for key, selection in ours.items():
        rows[key] |= rule_counts(selection, trial.rules)
    for finder in ("cre", "prim"):
        found: Bools = np.zeros(len(test), dtype=bool)
        for group in fits[finder].subgroups:
            found |= group.members(test)
        for key in (*OURS, finder):
            errors = (estimates[key] - truth)[found]
            rows[key][f"mse_in_{finder}"] = float(np.mean(errors**2)) if found.any() else np.nan
    return list(rows.values())


def scores(effects: Floats, truth: Floats, baseline: Floats) -> Row:
    treat, benefits = effects > 0, truth > 0
    return {
        "mse": float(np.mean((effects - truth) ** 2)),
        "mpo": float(np.mean(baseline + truth * treat)),
        "overlap": float(np.sum(treat & benefits) / np.sum(treat | benefits)),
    }


def rule_counts(selection: Selection, true_rules: Sequence[Rule]) -> Row:
    covariates, model = selection.discovery.sample.covariates, selection.model
    rules = [term.rule for term in model.terms]
    screenings = screen(rules, covariates, model.predict(covariates))
    kept = [rule for rule, screening in zip(rules, screenings, strict=True) if screening.passes]
    before, after = (
        sum(not is_true(rule, true_rules) for rule in listed)
        for listed in (selection.candidates, kept)
    )
    return {"rules": len(rules), "fakes_removed": 1 - after / before if before else np.nan}


def is_true(rule: Rule, true_rules: Sequence[Rule]) -> bool:
    """Whether it is a planted rule, once a cut on x3 within 0.5 of 5 is read as 5."""
    read = {
        Condition("x3", c.op, 5)
        if c.column == "x3" and c.op != "in" and abs(c.cut - 5) <= 0.5
        else c
        for c in rule.conditions
    }
    return any(read == set(true.conditions) for true in true_rules)


def report(rows: pd.DataFrame, by: Sequence[str] = ("n", "groups")) -> Iterator[str]:
    index, estimated = list(by), rows[rows.method != "truth"]
    yield means("Mean squared error", estimated, "mse", index)
    yield means("Mean squared error by effect size", estimated, "mse", ["k"])
    yield from (ratios(estimated, "mse", method, index) for method in OURS)
    yield _standing(rows, index)
    yield means("Mean potential outcome", rows, "mpo", index)
    yield means("Population overlap", estimated, "overlap", index)
    yield means("Share of fake forest rules removed", rows, "fakes_removed", index)
    yield means("Rules selected", rows, "rules", index)
    for value in ("mse_in_cre", "mse_in_prim"):
        found = rows.dropna(subset=value)
        yield from (ratios(found, value, method, index) for method in OURS)


def _standing(rows: pd.DataFrame, by: list[str]) -> str:
    setting = list(dict.fromkeys([*by, "n", "groups", "k"]))
    errors = rows.pivot_table("mse", setting, "method")
    ahead = errors[list(OURS)].le(errors[RIVALS].min(axis=1), axis=0).assign(settings=1)
    return markdown("Settings with no more error than cf, ct and owe", ahead.groupby(by).sum())
