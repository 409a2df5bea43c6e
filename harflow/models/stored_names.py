"""The names under which harflow's estimators are stored.

A stored name never changes, and says nothing of where its class is, so code can move. A new
estimator needs one here. A change to the attributes of an old one needs a migration.
"""

from harflow.models.adaptation import AdaptedClassifier
from harflow.models.alarm import AlarmClassifier
from harflow.models.class_profiles import ClassProfiles
from harflow.models.classifiers import hidden_markov, standard, svm
from harflow.models.detector.classifier import CandidateRidge
from harflow.models.detector.detector import FallDetector, StreamDetector
from harflow.models.familiarity import Familiarity
from harflow.models.fusion import decision, hybrids, rules
from harflow.models.selection import ranking, stepwise
from harflow.models.sequence import bilstm, ridge, ridge_solvers
from harflow.models.stream_faults import FeatureRanges, PositionClassifier
from harflow.models.transfer.backbone import Backbone
from harflow.models.transfer.pretrained import FineTunedNetwork, FrozenNetwork
from harflow.models.transformers import ClippedScaler, Smote
from harflow.models.tuning import FittedPipeline, TunedClassifier
from harflow.models.vectors import VectorLayout, VectorSpace

# skops wants a module for each name. `harflow.__getattr__` answers for this one.
STORED_MODULE = "harflow"

CLASSES: dict[str, type] = {
    "stored:alarm_classifier": AlarmClassifier,
    "stored:tuned_classifier": TunedClassifier,
    "stored:fitted_pipeline": FittedPipeline,
    "stored:clipped_scaler": ClippedScaler,
    "stored:smote": Smote,
    "stored:knn": standard.KNearestNeighbours,
    "stored:polynomial_svm": svm.PolynomialSVM,
    "stored:rbf_svm": svm.RbfSVM,
    "stored:hidden_markov": hidden_markov.HiddenMarkov,
    "stored:markov_model": hidden_markov.MarkovModel,
    "stored:fisher_score": ranking.FisherScore,
    "stored:relief_f": ranking.ReliefF,
    "stored:svm_rfe": ranking.SvmRfe,
    "stored:sequential_selector": stepwise.SequentialSelector,
    "stored:environment_selector": stepwise.EnvironmentSelector,
    "stored:bilstm": bilstm.BiLSTM,
    "stored:frozen_network": FrozenNetwork,
    "stored:fine_tuned_network": FineTunedNetwork,
    "stored:backbone": Backbone,
    "stored:convolution_ridge": ridge.ConvolutionRidge,
    "stored:linear_model": ridge_solvers.LinearModel,
    "stored:decision_fusion": decision.DecisionFusion,
    "stored:soft_vote": rules.SoftVote,
    "stored:weighted_soft_vote": rules.WeightedSoftVote,
    "stored:log_opinion_pool": rules.LogOpinionPool,
    "stored:fuzzy_logic": rules.FuzzyLogic,
    "stored:majority_vote": rules.MajorityVote,
    "stored:weighted_vote": rules.WeightedVote,
    "stored:svm_knn_vote": rules.SvmKnnVote,
    "stored:naive_bayes_combiner": rules.NaiveBayesCombiner,
    "stored:recall_combiner": rules.RecallCombiner,
    "stored:hybrid_fusion": hybrids.HybridFusion,
    "stored:enhancer": hybrids.Enhancer,
    "stored:candidate_ridge": CandidateRidge,
    "stored:stream_detector": StreamDetector,
    "stored:fall_detector": FallDetector,
    "stored:familiarity": Familiarity,
    "stored:class_profiles": ClassProfiles,
    "stored:feature_ranges": FeatureRanges,
    "stored:position_classifier": PositionClassifier,
    "stored:vector_space": VectorSpace,
    "stored:vector_layout": VectorLayout,
    "stored:adapted_classifier": AdaptedClassifier,
}
