"""scikit-learn estimators, and how they are fitted and stored.

The modules that are imported here register the built-in steps of the role `model`.
"""

from harflow.models import format_1, transformers
from harflow.models.classifiers import hidden_markov, standard, svm
from harflow.models.detector import classifier
from harflow.models.fusion import hybrids, rules
from harflow.models.selection import ranking, stepwise
from harflow.models.sequence import bilstm, ridge
from harflow.models.transfer import pretrained

__all__ = [
    "bilstm",
    "classifier",
    "format_1",
    "hidden_markov",
    "hybrids",
    "pretrained",
    "ranking",
    "ridge",
    "rules",
    "standard",
    "stepwise",
    "svm",
    "transformers",
]
