"""All that a stored model may name, beside harflow's own estimators and the user's plugins.

Nothing here runs a command, or opens a file that its arguments or attributes name. Keep it so: a
model file chooses both.
"""

from importlib import import_module
from typing import Any

_NAMES_BY_MODULE = {
    "builtins": "bool bytes dict float int list set slice str tuple",
    "collections": "OrderedDict defaultdict",
    "functools": "partial",
    "numpy": """bool complex64 complex128 dtype float16 float32 float64 int8 int16 int32 int64
        longlong ndarray str_ uint8 uint16 uint32 uint64
        absolute arcsinh asarray cbrt clip exp expm1 log log10 log1p log2 max mean median min
        nan_to_num negative sign sqrt square std sum tanh""",
    "numpy.ma": "MaskedArray",
    "numpy.random": "Generator MT19937 PCG64 PCG64DXSM Philox RandomState SFC64",
    "scipy._lib.array_api_compat.numpy": "asarray",
    "scipy.interpolate": "BSpline",
    "scipy.sparse": "csc_array csc_matrix csr_array csr_matrix",
    "scipy.special": "expit logit",
    "sklearn._loss._loss": "CyExponentialLoss CyHalfBinomialLoss CyHalfMultinomialLoss",
    "sklearn._loss.link": "HalfLogitLink Interval LogitLink MultinomialLogit",
    "sklearn._loss.loss": "ExponentialLoss HalfBinomialLoss HalfMultinomialLoss",
    "sklearn.calibration": """CalibratedClassifierCV _CalibratedClassifier _SigmoidCalibration
        _TemperatureScaling""",
    "sklearn.cluster": "BisectingKMeans FeatureAgglomeration KMeans MiniBatchKMeans",
    "sklearn.cluster._bisect_k_means": "_BisectingTree",
    "sklearn.cluster._kmeans": "_kmeans_single_elkan _kmeans_single_lloyd",
    "sklearn.compose": "ColumnTransformer",
    "sklearn.cross_decomposition": "CCA PLSCanonical PLSRegression PLSSVD",
    "sklearn.decomposition": """DictionaryLearning FactorAnalysis FastICA IncrementalPCA KernelPCA
        LatentDirichletAllocation MiniBatchDictionaryLearning MiniBatchNMF MiniBatchSparsePCA NMF
        PCA SparseCoder SparsePCA TruncatedSVD""",
    "sklearn.discriminant_analysis": "LinearDiscriminantAnalysis QuadraticDiscriminantAnalysis",
    "sklearn.dummy": "DummyClassifier",
    "sklearn.ensemble": """AdaBoostClassifier BaggingClassifier ExtraTreesClassifier
        GradientBoostingClassifier HistGradientBoostingClassifier RandomForestClassifier
        RandomForestRegressor RandomTreesEmbedding StackingClassifier VotingClassifier""",
    "sklearn.ensemble._hist_gradient_boosting.binning": "_BinMapper",
    "sklearn.ensemble._hist_gradient_boosting.predictor": "TreePredictor",
    "sklearn.feature_selection": """GenericUnivariateSelect RFE RFECV SelectFdr SelectFpr
        SelectFromModel SelectFwe SelectKBest SelectPercentile SequentialFeatureSelector
        VarianceThreshold chi2 f_classif mutual_info_classif""",
    "sklearn.gaussian_process": "GaussianProcessClassifier",
    "sklearn.gaussian_process._gpc": "_BinaryGaussianProcessClassifierLaplace",
    "sklearn.gaussian_process.kernels": """RBF ConstantKernel DotProduct ExpSineSquared Matern
        Product RationalQuadratic Sum WhiteKernel""",
    "sklearn.impute": "KNNImputer MissingIndicator SimpleImputer",
    "sklearn.impute._iterative": "IterativeImputer _ImputerTriplet",
    "sklearn.isotonic": "IsotonicRegression",
    "sklearn.kernel_approximation": """AdditiveChi2Sampler Nystroem PolynomialCountSketch RBFSampler
        SkewedChi2Sampler""",
    "sklearn.linear_model": """BayesianRidge Lasso LassoCV LinearRegression LogisticRegression
        LogisticRegressionCV PassiveAggressiveClassifier Perceptron Ridge RidgeClassifier
        RidgeClassifierCV SGDClassifier""",
    "sklearn.linear_model._sgd_fast": "Hinge ModifiedHuber SquaredHinge",
    "sklearn.manifold": "Isomap LocallyLinearEmbedding",
    "sklearn.metrics": "accuracy_score balanced_accuracy_score f1_score recall_score",
    "sklearn.metrics._dist_metrics": """ChebyshevDistance64 EuclideanDistance64 ManhattanDistance64
        MinkowskiDistance64""",
    "sklearn.metrics._scorer": "_CurveScorer _PassthroughScorer _Scorer",
    "sklearn.model_selection": """FixedThresholdClassifier GridSearchCV GroupKFold KFold
        RandomizedSearchCV StratifiedKFold TunedThresholdClassifierCV""",
    "sklearn.multiclass": """OneVsOneClassifier OneVsRestClassifier OutputCodeClassifier
        _ConstantPredictor""",
    "sklearn.naive_bayes": "BernoulliNB CategoricalNB ComplementNB GaussianNB MultinomialNB",
    "sklearn.neighbors": """BallTree KDTree KNeighborsClassifier KNeighborsTransformer
        NearestCentroid NearestNeighbors NeighborhoodComponentsAnalysis RadiusNeighborsClassifier
        RadiusNeighborsTransformer""",
    "sklearn.neural_network": "BernoulliRBM MLPClassifier",
    "sklearn.neural_network._stochastic_optimizers": "AdamOptimizer SGDOptimizer",
    "sklearn.pipeline": "FeatureUnion Pipeline",
    "sklearn.preprocessing": """Binarizer FunctionTransformer KBinsDiscretizer KernelCenterer
        LabelBinarizer LabelEncoder MaxAbsScaler MinMaxScaler Normalizer OneHotEncoder
        OrdinalEncoder PolynomialFeatures PowerTransformer QuantileTransformer RobustScaler
        SplineTransformer StandardScaler TargetEncoder""",
    "sklearn.random_projection": "GaussianRandomProjection SparseRandomProjection",
    "sklearn.semi_supervised": "LabelPropagation LabelSpreading SelfTrainingClassifier",
    "sklearn.svm": "LinearSVC NuSVC SVC",
    "sklearn.tree": """DecisionTreeClassifier DecisionTreeRegressor ExtraTreeClassifier
        ExtraTreeRegressor""",
    "sklearn.tree._tree": "Tree",
    "sklearn.utils": "Bunch",
    "sklearn.utils._metadata_requests": "MetadataRequest MethodMetadataRequest",
}
TRUSTED = {(module, name) for module, names in _NAMES_BY_MODULE.items() for name in names.split()}

# scikit-learn calls the methods that these attributes name, so they may name no others than these.
METHOD_ATTRIBUTES = ("response_method", "_response_method", "stack_method_")
TRUSTED_METHODS = ("auto", "decision_function", "drop", "predict", "predict_proba", None)


def find_trusted(module: str, name: str) -> Any:
    """Return the listed type or function of this name, or None.

    skops stores the private module that defines a name. Only the listed one above it is imported.
    """
    while module and (module, name) not in TRUSTED:
        module = module.rpartition(".")[0]
    return getattr(import_module(module), name) if module else None
