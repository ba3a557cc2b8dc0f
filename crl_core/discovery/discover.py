"""From a sample to a pool of candidate rules."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from crl_core.cohort.covariates import Covariates
from crl_core.common.arrays import Bools, Floats
from crl_core.common.levels import find_level
from crl_core.discovery.forest import grow_forest, rows_per_tree, tree_paths
from crl_core.estimation.nonlinear import Nuisance
from crl_core.estimation.outcome_model import Expected, OutcomeModel
from crl_core.estimation.sample import Sample
from crl_core.estimation.scores import augment
from crl_core.findings.rules import ForestSize
from crl_core.rules import Rule
from crl_core.search.membership import Membership, RuleLimits
from crl_core.search.ranked import Ranked
from crl_core.settings import Settings

ROBUST_CONDITIONS = 4
MOST_PER_SPLIT = 100  # drawn anew at each; the forest only proposes, and the search sees every one


@dataclass(frozen=True, eq=False)
class Discovery:
    sample: Sample
    membership: Membership
    size: ForestSize
    forest: Any  # None where no covariate may enter a rule
    paths: int
    candidates: tuple[Rule, ...]
    outcome_model: OutcomeModel
    expected: Expected | None  # None for the published method, which has no baseline

    @property
    def ranked(self) -> Ranked:
        return self.membership.ranked

    def forest_effects(self, covariates: Covariates) -> Floats:
        """The forest's own estimates: a ranking of patients for when no rule is selected."""
        if self.forest is None:
            return np.zeros(len(covariates))
        features = self.ranked.tree_matrix(covariates)
        trees = (tree.predict_alpha_and_jac(features) for tree in self.forest.estimators_)
        moments, jacobians = np.zeros((len(features), 2)), np.zeros((len(features), 4))
        for moment, jacobian in trees:
            moments += moment
            jacobians += jacobian
        # The slope of each patient's two-by-two system, without a pseudo-inverse per patient.
        determinant = jacobians[:, 0] * jacobians[:, 3] - jacobians[:, 1] ** 2
        slope = moments[:, 0] * jacobians[:, 3] - moments[:, 1] * jacobians[:, 1]
        return self.outcome_model.scale * slope / np.maximum(determinant, 1e-12)

    def subgroup_effects(self, inside: Bools, expected: Expected | None = None) -> Floats:
        """Each rule's CATE: doubly robust, or as published, a difference in mean outcome."""
        sample = self.sample
        if self.expected is None:
            return _means(inside, sample.response, sample.treated) - _means(
                inside, sample.response, ~sample.treated
            )
        scores = augment(sample, expected or self.expected)
        effects = _means(inside, scores.effect, sample.target)
        ceiling = sample.kind.ceiling
        return effects if ceiling is None else np.clip(effects, -ceiling, ceiling)


def discover(
    sample: Sample,
    settings: Settings,
    size: ForestSize | None = None,
    reference: Covariates | None = None,
    nuisance: Nuisance | None = None,
) -> Discovery:
    """`reference` holds the covariates of the whole cohort, where the sample is part of one.

    `nuisance` is this sample's own, where it has been fitted already.
    """
    robust = settings.method == "robust"
    ranked = Ranked(rule_covariates(sample.covariates, settings), reference)
    membership = Membership(ranked, sample.treated, _limits(len(sample), settings))
    size = size or forest_size(sample, settings)
    outcome_model = nuisance.model if nuisance else OutcomeModel(sample, settings.seed)
    expected = (nuisance.expected if nuisance else outcome_model.fit()) if robust else None
    if not ranked.grids:
        return Discovery(sample, membership, size, None, 0, (), outcome_model, expected)

    if expected is None:
        residual = outcome_model.linear_residual(outcome_model.response)
    else:
        residual = (sample.response - expected.baseline(sample.propensity)) / outcome_model.scale
    forest = grow_forest(
        ranked,
        sample.treated - sample.propensity,
        residual,
        sample.target,
        size,
        membership.limits.conditions,
        settings.seed,
    )
    paths = [
        path
        for tree in forest.estimators_
        for path in tree_paths(tree.tree_, ranked, every_node=robust)
    ]
    candidates = tuple(membership.candidates(paths))
    return Discovery(
        sample, membership, size, forest, len(paths), candidates, outcome_model, expected
    )


def rule_covariates(covariates: Covariates, settings: Settings) -> Covariates:
    """The covariates less those that the user keeps for adjustment alone."""
    covariates = covariates.for_rules()
    barred = {find_level(name, covariates.names) for name in settings.adjust_only} - {None}
    if not barred:
        return covariates
    return covariates.keep([j for j in range(len(covariates.columns)) if j not in barred])


def forest_size(sample: Sample, settings: Settings) -> ForestSize:
    """The user's choices, or defaults. A leaf is a share of the rows that a tree splits on."""
    splitting_rows = rows_per_tree(len(sample)) // 2
    leaf_share = 0.05 if settings.method == "robust" else 0.10
    available = len(rule_covariates(sample.covariates, settings).columns)
    per_split = MOST_PER_SPLIT if settings.method == "robust" else available
    return ForestSize(
        settings.trees or (24 if settings.method == "robust" else 50),
        settings.leaf_size or max(5, round(leaf_share * splitting_rows)),
        min(settings.covariates_per_split or per_split, available),
    )


def _limits(patients: int, settings: Settings) -> RuleLimits:
    if settings.method == "published":
        return RuleLimits(0.1, 1, settings.max_conditions)
    support = min(0.1, max(0.02, 40 / patients))
    return RuleLimits(support, 5, settings.max_conditions or ROBUST_CONDITIONS)


def _means(inside: Bools, values: Floats, weights: Floats | Bools) -> Floats:
    weighted = np.column_stack([values * weights, weights]).astype(float)
    sums = np.zeros((len(inside), 2))
    for start in range(0, len(values), 8192):
        sums += inside[:, start : start + 8192] @ weighted[start : start + 8192]
    return sums[:, 0] / sums[:, 1]
