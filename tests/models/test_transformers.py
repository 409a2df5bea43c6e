import numpy as np

from harflow.models.transformers import Smote


def test_smote_fills_up_a_class_of_two_along_the_line_between_them():
    values, labels = np.array([[0, 0], [1, 1], *[[5, 0]] * 8], float), [1, 1] + [0] * 8
    values, labels = Smote(random_state=0).fit_resample(values, np.array(labels))
    assert list(np.bincount(labels)) == [8, 8]
    np.testing.assert_allclose(*values[labels == 1].T)
