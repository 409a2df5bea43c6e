import numpy as np
import pandas as pd

from harflow.core.settings import EvaluateSettings
from harflow.evaluation.learning_curve import curve_folds
from harflow.evaluation.protocols import make_folds


def test_training_sets_grow_by_whole_subjects_and_never_hold_a_tested_one():
    recordings = pd.DataFrame({"recording": np.arange(51).astype(str)})
    recordings["subject"] = (recordings.index // 3).astype(str)
    subjects = recordings.set_index("recording")["subject"]
    folds = make_folds(recordings, EvaluateSettings(), 0)
    by_count = curve_folds(recordings, folds, [], 0)
    assert list(by_count) == [1, 2, 4, 8, 16]
    for fold, *growing in zip(folds, *by_count.values(), strict=True):
        sets = [set(smaller.training(recordings["recording"])) for smaller in growing]
        assert {smaller.test for smaller in growing} == {fold.test}
        assert [(len(names), subjects[list(names)].nunique()) for names in sets] == [
            (3 * count, count) for count in by_count
        ]
        assert all(names <= sets[-1] for names in sets)
        assert sets[-1].isdisjoint(fold.test)
    assert len({fold.train for fold in by_count[4]}) > 10
