"""The theorem's claim: how fast the learned policy nears the best one as N grows."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from benchmarks.studies.fitting import OTHERS, everyone, selections
from benchmarks.studies.running import Row, Task, grid, repeated
from benchmarks.studies.tables import markdown, means
from crl_core.common.arrays import Floats
from crl_core.simulate import study_one

GROUPS = 3
TEST_PATIENTS = 5000
# At study one's effect sizes most methods make no wrong choice at any N, which shows no rate.
EFFECT_SIZES = [0.25, 2]


def tasks(full: bool) -> list[Task]:
    sizes = [250 * 2**step for step in range(7 if full else 4)]
    return repeated(policy_regret, grid(k=EFFECT_SIZES, n=sizes), 100 if full else 4)


def policy_regret(seed: int, n: int, k: float) -> list[Row]:
    trial = study_one(n + TEST_PATIENTS, GROUPS, k, seed)
    whole, held = everyone(trial, seed), np.arange(n + TEST_PATIENTS) >= n
    training, test = whole.part(~held), whole.sample.covariates.take(held)
    estimates = {key: chosen.model.predict(test) for key, chosen in selections(training).items()}
    estimates |= {key: method(training).effects(test) for key, method in OTHERS.items()}
    return [
        {"method": key, "regret": regret(effects, trial.effect[held]) / k}
        for key, effects in estimates.items()
    ]


def regret(effects: Floats, truth: Floats) -> float:
    """The mean outcome under the best policy, less that under treating by `effects`."""
    return float(np.mean(np.maximum(truth, 0) - truth * (effects > 0)))


def report(rows: pd.DataFrame) -> Iterator[str]:
    yield means("Regret, in multiples of k", rows, "regret", ["k", "n"])
    slopes = rows.groupby(["k", "method"])[["n", "repeat", "regret"]].apply(_slope_and_error)
    yield markdown("Slope of log regret on log N", slopes.unstack("method")[rows.method.unique()])


def _slope_and_error(runs: pd.DataFrame) -> str:
    """The error is the jackknife's, over repeats."""
    table = runs.pivot_table("regret", "repeat", "n")
    slope = _slope(table.mean())
    if np.isnan(slope):
        return "–"
    without = [_slope(table.drop(index=repeat).mean()) for repeat in table.index]
    error = np.std(without) * np.sqrt(len(table) - 1)
    return f"{slope:.2f}" if np.isnan(error) else f"{slope:.2f} ± {error:.2f}"


def _slope(curve: pd.Series) -> float:
    """Over the sizes with any regret; NaN with fewer than two."""
    positive = curve[curve > 0]
    if len(positive) < 2:
        return np.nan
    return float(np.polyfit(np.log(positive.index), np.log(positive), 1)[0])
