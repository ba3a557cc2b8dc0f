"""What the steps worded before the labels were known, put in the user's words."""

import re
from collections.abc import Sequence
from dataclasses import replace

from crl_core.common.levels import meaning
from crl_core.findings.contrast import PairOfArms
from crl_core.findings.matching import BalanceRow
from crl_core.findings.names import Names
from crl_core.report.phrasing import Phrasing
from crl_core.rules import Condition, describe, spell

# A column that was made for adjustment is named after the one that it comes from.
_DERIVED = re.compile(r"([^']+?)((?: and \d+ more)?: (?:not recorded|readiness to treat))")
_FLAGGED = re.compile(r"(For \S+ patients?, )(.+)")


def warning(text: str, contrasts: Sequence[PairOfArms]) -> str:
    phrases = {}
    for contrast in contrasts:
        arms, endpoint, terms = contrast.arms, contrast.endpoint, Phrasing.of(contrast)
        pair = f"{arms.column} {spell(arms.treated)} against {spell(arms.control)}: "
        phrases[pair] = f"{terms.title}: "
        if arms.column in contrast.labels:
            phrases[f"with {arms.column} '{arms.treated}'"] = f"with {terms.treated}"
            phrases[f"with '{arms.control}'"] = f"with {terms.control}"
        if endpoint.column in contrast.labels:
            event = f"({endpoint.column} is {' or '.join(map(str, endpoint.event))})"
            phrases[event] = f"({terms.kind.subject})"
    if found := _FLAGGED.fullmatch(text):
        text = found[1] + flag(found[2], terms.names)
    return sentence(text, terms.names, phrases)


def sentence(text: str, names: Names, phrases: dict[str, str] | None = None) -> str:
    """With the columns in quotes, those derived from them, and any other `phrases`."""
    derived = (found for quoted in text.split("'") if (found := _DERIVED.fullmatch(quoted)))
    own = {f"'{found[0]}'": f"'{names.column(found[1])}{found[2]}'" for found in derived}
    return names.sentence(text, own | (phrases or {}))


def exclusion(reason: str, names: Names) -> str:
    """One of `where` names its column first, or says that it is not recorded."""
    for column in sorted(names.labels, key=len, reverse=True):
        if reason == f"no {column} recorded" and column not in ("treatment", "outcome", "centre"):
            return f"no {names.column(column)} recorded"
        if found := re.fullmatch(rf"{re.escape(column)} is (not |)(below |above |)(.+)", reason):
            values = [names.level(column, value) for value in re.split(", | or ", found[3])]
            said = " or ".join(values) if names.labels[column].levels else found[3]
            said = names.amount(column, said) if found[2] and said == found[3] else said
            return f"{names.column(column)} is {found[1]}{found[2]}{said}"
    return names.sentence(reason)


def obstacle(text: str | None, names: Names) -> str:
    for column in sorted(names.labels, key=len, reverse=True):
        before, found, after = (text or "").partition(f"the trend with {column}")
        if found and after[:1] in ":.":
            return f"{before}the trend with {names.column(column)}{after}"
    return names.sentence(text or "")


def flag(text: str, names: Names) -> str:
    """One of a new patient's, which starts with its column."""
    for column in sorted(names.labels, key=len, reverse=True):
        if text.startswith(tuple(f"{column} {verb} " for verb in ("is", "has", "could"))):
            return names.column(column) + text.removeprefix(column)
    return text


def group(text: str, column: str, names: Names) -> str:
    """A named covariate's group: one level, or a range."""
    if text.startswith(f"{column} is "):
        return (
            f"{names.column(column)} is {names.level(column, text.removeprefix(f'{column} is '))}"
        )
    return re.sub(rf"{re.escape(column)}(?= [≤>] \S+$)", lambda _: names.column(column), text)


def condition(text: str, among: Sequence[Condition], names: Names) -> str:
    """One of a rule's conditions, known by its plain wording."""
    return next((names.rule([each]) for each in among if describe([each]) == text), text)


def balance(rows: Sequence[BalanceRow], names: Names) -> list[BalanceRow]:
    return [replace(row, covariate=_balance_name(row, names)) for row in rows]


def _balance_name(row: BalanceRow, names: Names) -> str:
    if row.column not in names.labels and (blank := _DERIVED.fullmatch(row.column)):
        return names.column(blank[1]) + blank[2]
    level = None if row.level is None else names.level(row.column, row.level)
    if level is None or (row.covariate == row.column and meaning(level) == (1, "")):
        return names.column(row.column)
    return f"{names.column(row.column)}: {level}"
