"""Results as Markdown tables."""

import numpy as np
import pandas as pd


def means(title: str, rows: pd.DataFrame, value: str, by: list[str]) -> str:
    """The mean of `value` per setting, with a column for each method that has one.

    Below stands each column's largest simulation error, from the spread of the repeats.
    """
    methods = rows.dropna(subset=value)["method"].unique()
    table = rows.groupby([*by, "method"])[value].mean().unstack("method")
    errors = rows.groupby([*by, "method", "repeat"])[value].mean().groupby([*by, "method"]).sem()
    last = ("Largest error", *[""] * (len(by) - 1))
    table.loc[last if len(by) > 1 else last[0], :] = errors.groupby("method").max()
    return markdown(title, table[methods])


def ratios(rows: pd.DataFrame, value: str, method: str, by: list[str]) -> str:
    """The geometric mean of its `value` over each other method's, on the same data sets."""
    logs = np.log(rows.pivot_table(value, [*by, "task"], "method", sort=False))
    shares = logs.drop(columns=method).rsub(logs[method], axis=0)
    table = shares.groupby(by).agg(_geometric_mean)
    table.loc[("All", *[""] * (len(by) - 1)), :] = shares.agg(_geometric_mean)
    return markdown(f"{value} of {method}, as a share of the others', ± its error", table)


def _geometric_mean(logs: pd.Series) -> str:
    mean = np.exp(logs.mean())
    return f"{mean:.3g} ± {_cell(float(f'{mean * logs.sem():.1g}'))}"


def markdown(title: str, table: pd.DataFrame) -> str:
    flat = table.reset_index()
    lines = [
        [str(name) for name in flat.columns],
        ["---"] * flat.shape[1],
        *([_cell(value) for value in row] for row in flat.itertuples(index=False)),
    ]
    return f"### {title}\n\n" + "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    if np.isnan(value):
        return "–"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
