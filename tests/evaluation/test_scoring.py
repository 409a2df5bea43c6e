import pytest

from harflow.core.errors import InputError
from harflow.evaluation.ground_truth import resolve_fall_labels


def test_a_fall_label_that_nothing_has_is_an_error():
    with pytest.raises(InputError, match="Did you mean 'trip'"):
        resolve_fall_labels(["trip", "walk"], ["trips"])
