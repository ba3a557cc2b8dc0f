"""A default run: no split, and findings that agree with each other."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.evidence.designs import modified_trial
from crl_core import Condition, Rule, analyze, read_table
from crl_core.analysis import refits
from crl_core.report import summary_text, views
from crl_core.report.blocks import Finding
from crl_core.simulate import Planted, clinical_cohort
from tests.samples import sample_of, settings, trial
from tests.shared_data import shared_file

TRIAL = settings(randomized=True)


def contrast(frame, chosen=TRIAL, **changes):
    return analyze(frame, replace(chosen, **changes)).findings.contrasts[0]


@pytest.fixture(scope="module")
def modest():
    """A modifier that selection alone passes over."""
    return trial(600, 5, lambda x: 0.5 + 0.55 * x.sex)[0]


@pytest.fixture(scope="module")
def result(modest):
    return analyze(modest, TRIAL)


def test_a_modest_modifier_is_confirmed_on_everyone_and_corrected(modest, result):
    found = result.to_dict()
    (rule,) = found["rules"]
    assert (rule["text"], rule["confirmed"], rule["holdout"]["basis"]) == ("sex is 1", True, "all")
    assert (found["patients"]["discovery"], found["patients"]["holdout"]) == (600, 0)
    assert found["heterogeneity"]["p_value"] <= rule["holdout"]["adjusted_p"] < 0.05
    assert found["average_effect"]["estimate"] < rule["holdout"]["estimate"] < rule["cate"]
    assert rule["holdout"]["difference"]["ci_low"] > 0
    assert [m["confirmed"] for m in found["modifiers"]] == [True, False, False, False, False]
    assert [point["label"] for point in found["modifiers"][0]["curve"]] == ["0", "1"]
    assert "held-out" not in summary_text(result.findings)


def test_scoring_gives_the_effect_that_the_analysis_quotes(modest, result):
    found, scored = result.findings.contrasts[0], result.model.score(modest).effect
    holdout = found.rules[0].holdout
    assert scored[modest.sex == 1].to_numpy() == pytest.approx(holdout.estimate)
    assert scored[modest.sex == 0].to_numpy() == pytest.approx(holdout.outside.estimate)
    assert scored.mean() == pytest.approx(found.average_effect.estimate)
    arms = holdout.inside.treated.mean.estimate - holdout.inside.control.mean.estimate
    assert arms == pytest.approx(holdout.estimate)


def test_no_seed_moves_the_verdict(modest, result):
    first, other = result.findings.contrasts[0], contrast(modest, seed=7)
    assert other.average_effect == first.average_effect
    assert other.heterogeneity.p_value == first.heterogeneity.p_value


def test_the_split_is_kept_on_request_and_says_so(modest):
    found = contrast(modest, holdout=0.4, custom_rules=[Rule([Condition("sex", "in", [1])])])
    assert (found.patients.holdout, found.rules[0].holdout.basis) == (240, "held_out")
    assert found.modifiers == ()


def test_a_struck_rule_is_not_added_back(modest):
    found = contrast(modest, struck_rules=[Rule([Condition("sex", "in", [1])])])
    assert "sex is 1" not in [rule.text for rule in found.rules]
    assert found.modifiers[0].confirmed


def test_a_rule_specified_in_advance_pays_only_for_its_companions():
    frame = trial(600, 3, lambda x: 0.4 * (x.age > 60))[0]
    planned = [Rule([Condition(name, ">", 60)], prespecified=True) for name in ("age", "weight")]
    found = contrast(frame, custom_rules=planned)
    rule = next(rule for rule in found.rules if rule.text == "age > 60")
    assert rule.holdout.adjusted_p == pytest.approx(2 * rule.holdout.interaction_p)
    assert rule.holdout.estimate == pytest.approx(rule.cate)
    assert rule.holdout.inside.treated.patients == ((frame.age > 60) & (frame.arm == 1)).sum()
    assert rule.confirmed
    assert (found.heterogeneity.p_value < 0.05, found.heterogeneity.shown_by) == (True, rule.id)
    afterwards = contrast(frame, custom_rules=[replace(planned[0], prespecified=False)])
    assert not afterwards.rules[0].confirmed


def test_a_trend_is_reported_as_one_and_not_as_steps():
    result = analyze(trial(900, 1, lambda x: x.age / 30)[0], TRIAL)
    found = result.findings.contrasts[0]
    age = found.modifiers[0]
    assert (age.covariate, age.confirmed) == ("age", True)
    assert age.slope.ci_low < 1 / 30 < age.slope.ci_high < 2 / 30
    assert (found.rules, found.confirmed_trends) == ((), ("T1",))
    assert "As age rises, the effect becomes more favourable" in summary_text(result.findings)
    explanation = result.model.explain({"age": 20})
    said = views.patient(result.findings, found, explanation)[0]
    assert said.status == "result"
    assert "not confirmed" not in said.detail


def test_a_proxy_of_the_modifier_is_not_confirmed_beside_it():
    frame = trial(800, 2, lambda x: 1.5 * x.sex)[0]
    frame["height"] = 165 + 12 * frame.sex + np.random.default_rng(0).normal(0, 6, 800)
    modifiers = {modifier.covariate: modifier for modifier in contrast(frame).modifiers}
    assert modifiers["height"].p_value < 1e-4
    assert [name for name, modifier in modifiers.items() if modifier.confirmed] == ["sex"]


def test_a_small_study_gives_leads_and_says_that_it_could_not_tell():
    study = modified_trial("A yes/no covariate", 200, 2, strength=0.5)
    result = analyze(study.frame, study.settings)
    found = result.findings.contrasts[0]
    assert found.heterogeneity.p_value > 0.05
    assert found.heterogeneity.leads
    assert all(lead.patients_needed > 400 for lead in found.heterogeneity.leads)
    said = [b.text for b in views.analysis(result.findings, found) if isinstance(b, Finding)]
    assert "could not tell" in said[0]


def test_a_patient_s_prediction_owes_nothing_to_that_or_any_later_outcome():
    frame = trial(400, 0, lambda x: 2 * x.sex)[0]
    rows, first = refits.predict_forward(sample_of(frame), TRIAL)
    changed = frame.assign(y=np.where(rows, -frame.y, frame.y))
    _, second = refits.predict_forward(sample_of(changed), TRIAL)
    assert rows.sum() == pytest.approx(200, abs=1)
    assert np.sum(first.predicted == second.predicted) == pytest.approx(100, abs=1)


@pytest.mark.parametrize("matching", ["overlap", "nearest"])
def test_a_capacity_counts_the_cohort_s_patients_whatever_their_weights(matching):
    data = clinical_cohort(900, 1, confounded=True, treated_share=0.3, strength=2)
    found = contrast(data.frame, data.settings, matching=matching, capacity=0.3)
    rules = {rule.id: Planted(Rule(rule.conditions), 0).meets(data.frame) for rule in found.rules}
    treated = sum(
        group.share_treated
        * np.all([rows == (name in group.rule_ids) for name, rows in rules.items()], axis=0).mean()
        for group in found.policy.groups
    )
    assert treated == pytest.approx(0.3)


@pytest.mark.parametrize("holdout", [None, 0.4])
def test_with_no_rule_the_policy_follows_the_average_effect(holdout):
    frame = trial(200, 1, lambda x: 0)[0]
    average = contrast(frame, holdout=holdout).average_effect.estimate
    for shift in (0.02, -0.02):  # so near to 0 that a part of the patients may have the other sign
        found = contrast(frame.assign(y=frame.y + (shift - average) * frame.arm), holdout=holdout)
        assert not found.rules
        assert found.policy.curve[-1].share_treated == (found.average_effect.estimate > 0)


def test_alteplase_helps_less_the_later_it_is_given():
    frame = read_table(shared_file("alteplase.csv"))
    chosen = replace(TRIAL, treatment="treat", treated="Alteplase", outcome="mRS", event=(1, 2))
    (time,) = contrast(frame, chosen).modifiers
    effects = [100 * point.effect.estimate for point in time.curve]
    assert effects == pytest.approx([11.1, 12.4, 6.9, 2.0], abs=0.3)
    assert time.confirmed
    assert time.slope.estimate < 0


def test_a_rule_added_after_the_results_cannot_flatter_the_check_of_predictions():
    frame = trial(300, 0, lambda x: 0)[0]
    added = replace(TRIAL, custom_rules=[Rule([Condition("age", ">", 60)])])
    plain, later = (refits.predict_forward(sample_of(frame), each)[1] for each in (TRIAL, added))
    assert np.array_equal(plain.predicted, later.predicted)


def test_the_published_method_s_own_rule_is_confirmed_and_a_step_is_no_trend():
    found = contrast(trial(500, 0, lambda x: 3 * (x.age > 55))[0], method="published")
    assert any(rule.confirmed and "age" in rule.text for rule in found.rules)
    assert (found.modifiers[0].covariate, found.modifiers[0].slope) == ("age", None)
    for effect in (rule.holdout.difference for rule in found.rules):
        assert effect.ci_low <= effect.estimate <= effect.ci_high


def test_the_correction_does_not_turn_one_risk_ratio_into_two():
    rng = np.random.default_rng(0)
    frame = trial(2400, 0, lambda x: 0)[0]
    risk = np.where(frame.sex == 1, 0.5, 0.08) * np.where(frame.arm == 1, 0.75, 1)
    frame["y"] = (rng.random(2400) < risk).astype(int)
    (rule,) = [r for r in contrast(frame).rules if r.text == "sex is 1"]
    assert abs(rule.holdout.estimate) < abs(rule.cate) - 0.003
    in_advance = Rule(rule.conditions, prespecified=True)
    plain = contrast(frame, custom_rules=[in_advance]).rules[0].holdout
    for side, seen in ((rule.holdout.inside, plain.inside), (rule.holdout.outside, plain.outside)):
        assert side.risk_ratio.estimate == pytest.approx(seen.risk_ratio.estimate)
        assert side.risk_ratio.estimate == pytest.approx(0.75, abs=0.1)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("effect", "columns"),
    [
        (lambda x: 3 * (x.age > 42), [("age",)]),
        (lambda x: 4 * (x.age > 42) * x.sex, [("age", "sex")]),
    ],
)
def test_blanks_in_a_modifier_do_not_confirm_a_threshold_at_its_median(effect, columns, seed):
    frame, _ = trial(3000, seed, effect)
    frame["age"] = frame.age.mask(np.random.default_rng(seed).random(3000) < 0.3)
    confirmed = [rule for rule in contrast(frame).rules if rule.confirmed]
    assert [tuple(sorted(c.column for c in rule.conditions)) for rule in confirmed] == columns
    assert "age > 42" in confirmed[0].text


@pytest.mark.parametrize("column", ["age", "rhythm"])
def test_an_effect_of_not_being_measured_is_not_credited_to_the_typical_value(column):
    frame, _ = trial(3000, 4, lambda x: 0 * x.age)
    blank = np.random.default_rng(4).random(3000) < 0.35
    frame = frame.assign(y=frame.y + 1.5 * blank * frame.arm)
    found = contrast(frame.assign(**{column: frame[column].mask(blank)}))
    assert found.heterogeneity.p_value < 0.001
    assert not any(each.confirmed for each in (*found.rules, *found.modifiers))
    assert f"a blank in '{column}'" in found.rules[0].holdout.obstacle
