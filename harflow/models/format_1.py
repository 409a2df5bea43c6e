"""Estimators of format 1, which named their classes by module.

MLflow loads a logged model with skops, which imports those modules. So each old name is still
found where it was, as a stand-in that turns into today's class when it is given its state.
"""

import sys
from types import ModuleType
from typing import Any

from harflow.models import stored_names

_PACKAGE = "harflow.models"
_STORED_NAMES = {
    ("bilstm", "BiLSTM"): "stored:bilstm",
    ("classifiers", "Neighbours"): "stored:knn",
    ("fusion", "DecisionFusion"): "stored:decision_fusion",
    ("hybrids", "Enhancer"): "stored:enhancer",
    ("hybrids", "Hybrid"): "stored:hybrid_fusion",
    ("preparation", "ClippedScaler"): "stored:clipped_scaler",
    ("preparation", "Smote"): "stored:smote",
    ("ranking", "FisherScore"): "stored:fisher_score",
    ("ranking", "ReliefF"): "stored:relief_f",
    ("ranking", "SvmRfe"): "stored:svm_rfe",
    ("recogniser", "Recogniser"): "stored:alarm_classifier",
    ("ridge", "Ridge"): "stored:convolution_ridge",
    ("rules", "FuzzyLogic"): "stored:fuzzy_logic",
    ("rules", "LogOpinionPool"): "stored:log_opinion_pool",
    ("rules", "MajorityVote"): "stored:majority_vote",
    ("rules", "NaiveBayesCombiner"): "stored:naive_bayes_combiner",
    ("rules", "RecallCombiner"): "stored:recall_combiner",
    ("rules", "SoftVote"): "stored:soft_vote",
    ("rules", "SvmKnnVote"): "stored:svm_knn_vote",
    ("rules", "WeightedSoftVote"): "stored:weighted_soft_vote",
    ("rules", "WeightedVote"): "stored:weighted_vote",
    ("sequential", "AcrossEnvironments"): "stored:environment_selector",
    ("sequential", "Sequential"): "stored:sequential_selector",
    ("solvers", "Linear"): "stored:linear_model",
    ("svm", "PolynomialSVM"): "stored:polynomial_svm",
    ("svm", "RbfSVM"): "stored:rbf_svm",
    ("tuning", "Fit"): "stored:fitted_pipeline",
    ("tuning", "Tuned"): "stored:tuned_classifier",
}
_RENAMED_ATTRIBUTES = {
    "best_": "best_index_",
    "chosen_": "selected_",
    "fit_": "pipeline_",
    "lesser_": "subset_models_",
    "linear_": "linear_model_",
    "member": "estimator",
    "members_": "estimators_",
    "moves_": "is_transition_",
    "used": "used_columns",
}


def _upgrade_state(old_name: str, state: dict[str, Any]) -> dict[str, Any]:
    state = {_RENAMED_ATTRIBUTES.get(name, name): value for name, value in state.items()}
    if old_name == "Fit":
        state["transformers"] = state.pop("prepare")
    if old_name in ("Sequential", "AcrossEnvironments"):
        state.setdefault("rows", 2000)
    if "subset_models_" in state:
        state["subset_models_"] = list(state["subset_models_"].values())
    return state


def _stand_in(old_name: str, current: type) -> type:
    def set_state(self: Any, state: dict[str, Any]) -> None:
        object.__setattr__(self, "__class__", current)
        if hasattr(self, "__setstate__"):
            self.__setstate__(_upgrade_state(old_name, state))
        else:
            vars(self).update(_upgrade_state(old_name, state))

    return type(old_name, (current,), {"__setstate__": set_state})


CLASSES = {
    (f"{_PACKAGE}.{module}", name): _stand_in(name, stored_names.CLASSES[stored_name])
    for (module, name), stored_name in _STORED_NAMES.items()
}
for (_module, _name), _class in CLASSES.items():
    _namespace = vars(sys.modules.setdefault(_module, ModuleType(_module)))
    _namespace.setdefault("__file__", __file__)
    _namespace[_name] = _class
