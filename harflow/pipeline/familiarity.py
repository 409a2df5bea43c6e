"""Fitting a model's sense of the familiar, on a sample of each training subject's rows."""

import numpy as np
import pandas as pd

from harflow.core.streams import Array, FloatArray
from harflow.models.familiarity import Familiarity
from harflow.models.sequence.fold_cache import FoldCache
from harflow.models.specs import ModelSpec
from harflow.models.vectors import VectorLayout, VectorSpace

_ROWS_PER_SUBJECT, _MAX_ROWS = 300, 3000


def fit_familiarity(
    spec: ModelSpec, rows: pd.DataFrame, classes: Array, held_out: FloatArray, cache: FoldCache
) -> Familiarity | None:
    """There is none if too few rows could be held out, as with one subject."""
    layout = VectorLayout.of(rows[spec.feature_columns(list(rows))], spec.frame_s)
    if not layout.columns:
        return None
    codes = pd.Index(classes).get_indexer(rows["label"])
    samples, parts = [], []
    for positions in rows.groupby("subject").indices.values():
        labelled = np.flatnonzero(codes[positions] >= 0)
        sample = labelled[:: len(labelled) // _ROWS_PER_SUBJECT + 1]
        key = layout, tuple(rows["recording"].iloc[positions].unique()), sample.tobytes()
        if len(sample):
            if key not in cache.vectors:
                cache.vectors[key] = layout.vectors(rows.iloc[positions], sample)
            samples.append(positions[sample])
            parts.append(cache.vectors[key])
    sample, vectors = np.concatenate(samples), np.vstack(parts)
    is_usable = ~np.isnan(held_out[sample]).any(axis=1) & ~np.isnan(vectors).all(axis=1)
    kept = np.flatnonzero(is_usable)[:: is_usable.sum() // _MAX_ROWS + 1]
    sample, vectors = sample[kept], vectors[kept]
    space = VectorSpace.fit(layout, vectors)
    subjects = rows["subject"].to_numpy()[sample]
    return Familiarity.fit(
        space, space.standardise(vectors), held_out[sample], codes[sample], subjects
    )
