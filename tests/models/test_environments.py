import numpy as np

from harflow.models.selection.stepwise import AcrossEnvironments
from harflow.models.transformers import Smote


def test_a_feature_that_turns_round_in_another_room_is_not_selected():
    rng = np.random.default_rng(0)
    falls, subjects = np.arange(400) % 5 == 0, np.arange(400) % 4
    rooms = np.arange(400) // 40 == 0
    fickle = (2 * falls - 1) * np.where(rooms, -1, 1) + rng.normal(0, 0.05, 400)
    values = np.column_stack([fickle, 2 * falls - 1 + rng.normal(0, 1.2, 400)])
    selector = AcrossEnvironments(judge="knn", keep=1)
    assert list(selector.fit(values, falls, subjects).chosen_) == [0]
    assert list(selector.fit(values, falls, subjects, rooms).chosen_) == [1]


def test_smote_fills_up_a_class_of_two_along_the_line_between_them():
    values, labels = np.array([[0, 0], [1, 1], *[[5, 0]] * 8], float), [1, 1] + [0] * 8
    values, labels = Smote(random_state=0).fit_resample(values, np.array(labels))
    assert list(np.bincount(labels)) == [8, 8]
    np.testing.assert_allclose(*values[labels == 1].T)
