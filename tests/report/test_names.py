"""Where a label was given, the table's own name shows nowhere."""

import json
import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from crl_core import ColumnLabel, Condition, Model, Rule, Settings, analyze, validate
from crl_core.findings.names import Names
from crl_core.report import relabel, summary_text, views
from crl_core.report.blocks import Code, Figure, unfold
from crl_core.report.document import build_document
from crl_core.report.validation import CHAPTERS, validation_text
from tests.report.studies import by_key, every_view, patients, words

RAW = re.compile(r".{0,60}zz\w*")
LABELS = {
    "zzarm": ColumnLabel("Therapy", None, {"zzstent": "PCI", "zzdrug": "Drugs", "zzcabg": "CABG"}),
    "zzage": ColumnLabel("Age", "years"),
    "zzdiabetes": ColumnLabel("Diabetes", None, {"zzyes": "present", "zzno": "absent"}),
    "zzscore": ColumnLabel("Walk", "m"),
    "zzdied": ColumnLabel("Death"),
    "zzdays": ColumnLabel("Follow-up", "days"),
    "zzevent": ColumnLabel("Status", None, {"1": "Stroke", "2": "Other death"}),
    "zznoise": ColumnLabel("Troponin", "ng/L"),
    "zzdose": ColumnLabel("Dose", None, {"0": "none", "1": "low", "2": "high"}),
    "zzsite": ColumnLabel("Hospital", None, {f"zz{n}": f"Unit {n}" for n in range(8)}),
}
BOTH = Rule([Condition("zzage", ">", 60), Condition("zzdiabetes", "in", ["zzyes"])])
OPTIONS = {
    "number": {"outcome": "zzscore", "custom_rules": [BOTH], "repeats": 2, "capacity": 0.3},
    "registry": {
        **{"outcome": "zzevent", "event": 1, "competing": 2, "time": "zzdays", "horizon": 365},
        **{"cluster": "zzsite", "subgroups": ("zzage:31:60", "zzdiabetes", "zzdose")},
        **{"where": ("zzage<=88", "zzdose!=2"), "adjust_only": ("zznoise",)},
    },
    "three arms": {"outcome": "zzdied", "treated": None, "risk_column": "zzage"}
    | {"matching": "nearest", "exact": ("zzdiabetes",), "caliper": 3.0},
}


@cache
def analyzed(name):
    frame, rng = patients(), np.random.default_rng(0)
    frame["score"] += 2 * frame.noise * (frame.arm == "stent")
    frame["site"] = rng.choice([f"zz{n}" for n in range(8)], len(frame))
    frame["event"] *= rng.choice([1, 1, 2], len(frame))
    if name == "three arms":
        frame.loc[frame.index[::12], "arm"] = "cabg"
    frame[["arm", "diabetes"]] = "zz" + frame[["arm", "diabetes"]]
    frame.loc[:39, "noise"] = frame.loc[50:52, "diabetes"] = np.nan
    frame = frame.add_prefix("zz")
    roles = {"treatment": "zzarm", "treated": "zzstent", "control": "zzdrug", "labels": LABELS}
    roles["covariates"] = ("zzage", "zzdiabetes", "zznoise", "zzdose")
    return frame, analyze(frame, Settings(**roles | OPTIONS[name]))


def shown(blocks):
    """All but the settings to copy, which must name the columns as the file does."""
    blocks = [block for block in unfold(blocks) if not isinstance(block, Code)]
    specs = [block.spec for block in blocks if isinstance(block, Figure)]
    return words(blocks) + json.dumps(specs, ensure_ascii=False)


@pytest.mark.parametrize("name", OPTIONS)
def test_no_view_or_report_shows_a_raw_name(name):
    findings = analyzed(name)[1].findings
    document = build_document(findings)
    texts = [document.title, document.subtitle, *map(shown, every_view(findings))]
    texts += [section.title + shown(section.blocks) for section in document.sections]
    texts += [line for line in summary_text(findings).splitlines() if "Left out" not in line]
    assert sorted(set(RAW.findall("\n".join(texts)))) == []
    assert re.search(r"Age [>≤] \d+ years", "".join(texts))


def test_nor_does_one_patient_s_explanation():
    result = analyzed("number")[1]
    told = result.model.explain({"zzage": 500, "zzdiabetes": "zzyes", "zznoise": 2, "zzdose": 1})
    text = shown(views.patient(result.findings, result.findings.contrasts[0], told))
    assert RAW.findall(text) == []
    assert "Age is outside the range" in text and "the trend with Troponin" in text


def test_a_second_cohort_gets_the_first_study_s_words_unless_it_has_its_own():
    frame, result = analyzed("number")
    model, own = Model.from_dict(result.model.to_dict()), {"zzage": ColumnLabel("Age at entry")}
    covariates = result.findings.settings.covariates
    findings = validate(model, frame, labels=own, covariates=covariates).findings
    text = "".join(shown(view(findings, findings.contrasts[0])) for view in CHAPTERS.values())
    assert RAW.findall(text + validation_text(findings)) == []
    assert "Age at entry > 60 years" in text and "change steadily with Troponin" in text


def test_a_curve_s_groups_are_rounded_and_said_to_hold_the_blanks():
    findings = analyzed("number")[1].findings
    table = by_key(views.modifiers(findings, findings.contrasts[0]), "modifier_curves")
    values = [row[1] for row in table.rows if row[0] == "Troponin (ng/L)"]
    assert values and max(map(len, values)) <= len("about -0.001234")
    assert "A blank in Troponin counts as the typical value." in table.note


def test_programs_still_get_the_table_s_names_and_answers_survive_a_new_label():
    result = analyzed("number")[1]
    assert BOTH.text in [rule["text"] for rule in result.to_dict()["rules"]]
    answers = {BOTH.text: {"note": "See our pilot"}}
    findings = result.findings
    findings = replace(findings, settings=replace(findings.settings, credibility=answers))
    assert "See our pilot" in words(views.credibility_cards(findings, findings.contrasts[0]))


def test_rules_arms_and_events_in_the_user_s_words():
    names = Names(LABELS | {"ef": ColumnLabel("LVEF", "%")})
    band = [Condition("zzage", ">", 5), Condition("zzage", "<=", 9), Condition("ef", "<=", 35)]
    assert names.rule(band) == "5 < Age ≤ 9 years and LVEF ≤ 35%"
    assert (
        names.rule([Condition("zzdose", ">", 1), Condition("x", ">", 1)]) == "Dose > low and x > 1"
    )
    assert [names.arm("zzarm", "zzstent"), names.arm("zzdied", 1)] == ["PCI", "Death = 1"]
    typed = Names({"a": ColumnLabel("heart rate", "/min"), "b": ColumnLabel("eGFR")})
    assert [*map(typed.title, "abc")] == ["Heart rate (/min)", "eGFR", "c"]
    events = [("zzdied", [1]), ("zzdied", [0]), ("zzevent", [1, 2]), ("died", [1])]
    said = [names.event(*event) for event in events]
    assert said == ["Death", "Death = 0", "Stroke or Other death", "died = 1"]


def test_swapped_labels_are_each_applied_once():
    names = Names({"a": ColumnLabel("b"), "b": ColumnLabel("a"), "a b": ColumnLabel(r"\1")})
    assert names.sentence("'a', 'b', 'a b' and a") == r"'b', 'a', '\1' and a"
    assert relabel.obstacle("with a blank in 'a', who", names) == "with a blank in 'b', who"
    assert relabel.exclusion("a b is below 3", names) == r"\1 is below 3"
