"""scikit-learn estimators. Importing the steps registers them.

Stored models name these classes by module, so moving one needs a migration.
"""

from harflow.models import (
    bilstm,
    classifiers,
    hybrids,
    preparation,
    ranking,
    ridge,
    rules,
    sequential,
    svm,
)

__all__ = [
    "bilstm",
    "classifiers",
    "hybrids",
    "preparation",
    "ranking",
    "ridge",
    "rules",
    "sequential",
    "svm",
]
