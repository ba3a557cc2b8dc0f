"""Columns that look like other outcomes, or like measurements made after treatment began.

Adjusting for one removes part of the effect, or creates one. Names and values can only suggest
which they are, so each gets a reason that the user can check and overrule.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from crl_core.cohort.associations import auc, never_together, numbers_of
from crl_core.common.arrays import Bools, Floats, Ints
from crl_core.common.levels import fold
from crl_core.table.finding.headers import name_words

TELLING_ABSENCE = 20  # patients whom chance would put where there are none
SHARED_END = 0.1  # of the patients, whose two follow-up times end on the very same day

_DEATH = re.compile(r"deaths?|died|[a-z]?dead|dth\w*|deceased|mortality|死亡")
_OUTCOME = re.compile(
    rf"{_DEATH.pattern}|alive|surviv(?:al|ed|or)"
    r"|recur(?:rence|red)?|relapsed?|readm\w*|rehosp\w*|macc?e|endpoints?|outcomes?|events?"
    r"|cens|censor(?:ed|ing)?|cnsr|complications?|los|discharged?|followup|fu|fup|postop\w*"
    r"|postproc\w*|inhosp\w*|复发|再入院|随访\w*|术后\w*"
)
_OUTCOME_PHRASE = re.compile(
    r"\b(?:length of stay|follow up|in hospital|(?:post|after) "
    r"(?:op\w*|proc\w*|treat\w*|surg\w*|pci|tavi|tavr|cabg|rx|tx))\b"
)
_EARLIER = re.compile(
    r"prior|prev\w*|history|hist|hx|past|pre|preop\w*|before|baseline|base|bl|index|qualifying"
    r"|family|fam|fh|fhx|father|mother|parent\w*|pred\w*|expected|risk|score|prom|prob\w*|since"
    r"|ago|recent|aborted"
)
_TIME = re.compile(
    r"\w*(?:time|days|weeks|months|years)|day|week|month|yrs|fu|fup|follow\w*|duration|tte|survival"
)
_WAIT = re.compile(r"wait\w*|delay|lag|until|at|date|dt|start\w*|when|timing")
_UNITS = r"(?:d|days?|w|wks?|weeks?|m|mo|mos|mths?|months?|y|yrs?|years?)"
_VISIT = re.compile(rf"\b(?:[1-9]\d* {_UNITS}|{_UNITS} [1-9]\d*|visit [2-9]|post|after|final)\b")
_FIRST_VISIT = re.compile(
    rf"\b(?:0 {_UNITS}|{_UNITS} 0|(?:d|day|visit) 1|baseline|base|bl|pre|before|0)\b"
)
_CLINICAL_EVENT = re.compile(r"stroke|mi|bleed\w*|aki|tvr|tlr|revasc\w*|thrombosis")


@dataclass(frozen=True, eq=False)
class Studied:
    """What the other columns are held against, for every row of the table."""

    outcome_name: str
    arms: Ints  # -1 for a blank
    outcome: Floats  # 1 and 0 for an event
    time: Floats | None

    @cached_property
    def has_event(self) -> bool:
        return bool(np.isin(self.outcome[~np.isnan(self.outcome)], (0, 1)).all())


def later_columns(frame: pd.DataFrame, names: list[str], studied: Studied) -> dict[str, str]:
    """Those of the columns that look later than the treatment, each with the reason."""
    stems = {_stem(name) for name in (*names, studied.outcome_name) if not _is_later_visit(name)}
    found: dict[str, str] = {}
    clocks = {}
    for name in names:
        values = numbers_of(frame[name])
        if values is not None and _is_follow_up(name, values, studied):
            found[name], clocks[name] = "it looks like the follow-up time of an outcome", values
        elif reason := _by_name(name, stems) or _by_values(frame[name], studied):
            found[name] = reason
    timed = [name for name in names if {"time", "tte", "to"} & set(name_words(name))]
    for name in names:
        for clock, time in _clocks_for(frame, name, timed, clocks):
            if _ends(frame[name], clock, time, studied):
                found.setdefault(name, f"it looks like another outcome, timed by '{clock}'")
                found.setdefault(clock, f"it looks like the follow-up time of '{name}'")
    return _companions(frame, [name for name in names if name not in found], found) | found


def deaths_in(series: pd.Series) -> Bools | None:
    """Who died, if the column is a yes/no that is named for it."""
    named = any(map(_DEATH.fullmatch, name_words(str(series.name))))
    return _two_valued(series) if named else None


def names_outcome(name: str) -> bool:
    """As "death" does, or "day30"."""
    return _by_name(name, set()) is not None or (_is_later_visit(name) and not _stem(name))


def names_time(name: str) -> bool:
    parts = name_words(name)
    return "age" not in parts and any(_TIME.fullmatch(word) for word in parts)


def ends_with_event(name: str, values: Floats, event: Bools) -> bool:
    """Whether the values look like the time to that event, or to the end of follow-up."""
    known = np.isfinite(values)
    values, event = values[known], event[known]
    if min(event.sum(), (~event).sum()) < 5 or not _could_be_times(values):
        return False
    at_end = values == values.max()
    if at_end[~event].mean() > 0.5 and at_end[event].mean() < 0.1:
        return True
    return names_time(name) and auc(values, event) < 0.4


def is_waiting_time(series: pd.Series, arms: Ints, time: Floats | None, dated: bool) -> bool:
    """Whether the column holds a time that the patients of one arm have none of."""
    values = numbers_of(series)
    if values is None and not dated:
        return False
    filled = series.notna().to_numpy() if values is None else values > 0
    # Patients of no arm are coded -1, and fall in the first row.
    counts = np.bincount(2 * (arms + 1) + filled, minlength=2 * (arms.max(initial=0) + 2))
    by_arm = counts.reshape(-1, 2)[1:]
    sizes = by_arm.sum(axis=1)
    shares = (by_arm[:, 1] / np.maximum(sizes, 1))[sizes >= 10]
    if len(shares) < 2 or shares.min() > 0.02 or shares.max() < 0.5:
        return False
    name = str(series.name)
    if dated or names_time(name) or any(_WAIT.fullmatch(word) for word in name_words(name)):
        return True
    if time is None or values is None:
        return False
    filled = filled & ~np.isnan(time)
    waits, ends = values[filled], np.sort(time[filled])
    by_chance = np.searchsorted(ends, waits).sum() / max(len(ends), 1)
    return bool(by_chance >= 5 and (waits <= time[filled]).all())


def _companions(frame: pd.DataFrame, names: list[str], later: dict[str, str]) -> dict[str, str]:
    """The columns that go with a yes/no one among `later`: its time, or its date or cause."""
    flags = {name: flag for name in sorted(later) if (flag := _two_valued(frame[name])) is not None}
    found: dict[str, str] = {}
    for name in names if flags else ():
        recorded, values = frame[name].notna().to_numpy(), numbers_of(frame[name])
        for other, flag in flags.items():
            if any(never_together(recorded, side, TELLING_ABSENCE) for side in (flag, ~flag)):
                found.setdefault(name, f"it is recorded only where '{other}' has one value")
            elif values is not None and names_time(name) and _times(name, values, flag):
                found.setdefault(name, f"it looks like the follow-up time of '{other}'")
    return found


def _times(name: str, values: Floats, event: Bools) -> bool:
    """Strictly: a duration of disease can be shorter in those with the event too."""
    if _is_earlier(name) or "duration" in name_words(name):
        name = ""
    filled = np.isfinite(values)
    return ends_with_event(name, values, event) and auc(values[filled], event[filled]) < 0.25


def _could_be_times(values: Floats) -> bool:
    return len(values) > 0 and values.min() >= 0 and len(pd.unique(values)) >= 8


def _is_follow_up(name: str, values: Floats, studied: Studied) -> bool:
    if studied.time is None:
        known = ~np.isnan(studied.outcome)
        return studied.has_event and _times(name, values[known], studied.outcome[known] > 0)
    known = np.isfinite(values + studied.time)
    own, time = values[known], studied.time[known]
    same = own == time
    if not len(own) or same.mean() < SHARED_END or not _could_be_times(own):
        return False
    # Two small counts agree often by chance, so the agreement must be far beyond that.
    shares = [pd.Series(each).value_counts(normalize=True) for each in (own, time)]
    chance = float(shares[0].mul(shares[1], fill_value=0).sum())
    one_sided = min((own < time).mean(), (own > time).mean()) < 0.01
    return bool(same.mean() > 3 * chance or (one_sided and own.max() == time.max()))


def _is_earlier(name: str) -> bool:
    return any(_EARLIER.fullmatch(word) for word in name_words(name))


def _is_later_visit(name: str) -> bool:
    text = " ".join(name_words(name))
    return bool(_VISIT.search(text)) and not _FIRST_VISIT.search(text) and not _is_earlier(name)


def _stem(name: str) -> str:
    """What is measured, without when."""
    return fold(
        _FIRST_VISIT.sub("", _VISIT.sub("", " ".join(name_words(name)))).replace(" at ", " ")
    )


def _by_name(name: str, stems: set[str]) -> str | None:
    if _is_earlier(name):
        return None
    parts = name_words(name)
    if any(map(_OUTCOME.fullmatch, parts)) or _OUTCOME_PHRASE.search(" ".join(parts)):
        return "its name suggests an outcome, or something recorded after treatment"
    if _is_later_visit(name):
        if _stem(name) and _stem(name) in stems:
            return "its name suggests a later visit"
        if any(map(_CLINICAL_EVENT.fullmatch, parts)):
            return "its name suggests an event during follow-up"
    return None


def _by_values(series: pd.Series, studied: Studied) -> str | None:
    if is_waiting_time(series, studied.arms, studied.time, dated=False):
        return "it looks like the time at which treatment was given"
    known = ~np.isnan(studied.outcome)
    recorded = series.notna().to_numpy()[known]
    if studied.time is not None and not recorded.all():
        time = studied.time[known]
        earliest = np.nanmin(time[recorded], initial=np.inf)
        if never_together(recorded, time < earliest, TELLING_ABSENCE):
            return "it is blank for everyone whose follow-up ended early"
    if not studied.has_event:
        return None
    event = studied.outcome[known] > 0
    for absent, who in ((event, "without"), (~event, "with")):
        if never_together(recorded, absent, TELLING_ABSENCE):
            return f"it is recorded only for patients {who} the event"
    flag = _two_valued(series)
    if flag is not None and any(
        never_together(side[known][recorded], ~event[recorded], TELLING_ABSENCE)
        for side in (flag, ~flag)
    ):
        return "everyone with one of its values had the event, so it looks like part of the outcome"
    return None


def _two_valued(series: pd.Series) -> Bools | None:
    if series.iloc[:200].nunique() > 2:
        return None
    codes, levels = pd.factorize(series, sort=True)
    return codes == 1 if len(levels) == 2 else None


def _clocks_for(
    frame: pd.DataFrame, name: str, names: list[str], clocks: dict[str, Floats]
) -> Iterator[tuple[str, Floats]]:
    """The columns that may time a yes/no column: known clocks, and those named after it."""
    if _is_earlier(name) or _two_valued(frame[name]) is None:
        return
    yield from clocks.items()
    own = set(name_words(name))
    for other in names:
        if own and own < set(name_words(other)) and other not in clocks and not _is_earlier(other):
            values = numbers_of(frame[other])
            if values is not None:
                yield other, values


def _ends(series: pd.Series, clock: str, time: Floats, studied: Studied) -> bool:
    """Whether a yes/no column says that the follow-up in `time` ended in an event."""
    flag = _two_valued(series)
    assert flag is not None
    known = np.isfinite(time) & series.notna().to_numpy()
    if set(name_words(str(series.name))) < set(name_words(clock)):
        return ends_with_event(clock, time[known], flag[known])
    if studied.time is None:
        return False
    known &= (studied.outcome == 0) | (time < studied.time)
    early, flag = (time < studied.time)[known], flag[known]
    if min(early.sum(), (~early).sum()) < 10:
        return False
    return bool(abs(flag[early].mean() - flag[~early].mean()) > 0.75)
