"""The stages of the pipeline, and all the code for DVC, MLflow and the cache."""

import gc

# The stack's imports and the readers' rows are millions of objects that form no cycles. At its
# default of 700, the collector spends a third of their time looking for some.
gc.set_threshold(100_000, 50, 100)
