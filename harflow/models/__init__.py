"""scikit-learn estimators. Importing the steps registers them.

Stored models name these classes by module, so moving one needs a migration.
"""

from harflow.models import transformers
from harflow.models.classifiers import standard, svm
from harflow.models.fusion import hybrids, rules
from harflow.models.selection import ranking, stepwise
from harflow.models.sequence import bilstm, ridge

__all__ = [
    "bilstm",
    "hybrids",
    "ranking",
    "ridge",
    "rules",
    "standard",
    "stepwise",
    "svm",
    "transformers",
]
