"""scikit-learn estimators, and how they are fitted and stored.

The modules that are imported here register the built-in steps of the role `model`.
"""

from harflow.models import format_1, transformers
from harflow.models.classifiers import standard, svm
from harflow.models.detector import classifier
from harflow.models.fusion import hybrids, rules
from harflow.models.selection import ranking, stepwise
from harflow.models.sequence import bilstm, ridge

__all__ = [
    "bilstm",
    "classifier",
    "format_1",
    "hybrids",
    "ranking",
    "ridge",
    "rules",
    "standard",
    "stepwise",
    "svm",
    "transformers",
]
