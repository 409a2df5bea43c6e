import numpy as np
import pytest

from harflow.models.fusion import hybrids
from harflow.models.fusion.rules import FusionContext


@pytest.mark.parametrize("size", [3, 13, 21])
def test_the_hybrid_ensembles_of_two_sensors(size):
    members = getattr(hybrids, f"hybrid_{size}")().ensemble(np.array([[[1.0, 0]], [[0, 1]]]))
    ratios = {3: [], 13: [1, 3, 5, 7, 9], 21: range(1, 10)}[size]
    expected = [0, 1, 0.5, *(weight / (10 + ratio) for ratio in ratios for weight in (ratio, 10))]
    np.testing.assert_allclose(sorted(members[:, 0, 0]), sorted(expected))


@pytest.mark.parametrize(
    ("classes", "ends_in"),
    [(["a", "b", "a_to_b", "b-a"], None), (["a", "b", "c", "d"], {"c": "b", "d": "a"})],
)
def test_the_radars_transition_counts_toward_the_gesture_that_it_ends_in(classes, ends_in):
    radar = [[0, 0, 0.8, 0.2], [0.5, 0.5, 0, 0], [0.5, 0.5, 0, 0]]
    worn = [[0, 0, 0.5, 0.5], [0.6, 0.4, 0, 0], [0.6, 0.4, 0, 0]]
    context = FusionContext(classes, ["uwb", "raw"], [slice(0, 2), slice(2, 3)])
    rule = hybrids.Enhancer(ends_in)
    arranged = rule.inputs(np.array([radar, worn]), context)
    rule.weights_ = np.array([1, 0.5, 1])
    # The last row starts another recording, and has no transition before it.
    expected = [[0, 0, 0.7, 0.3], [0.4, 0.6, 0, 0], [0.6, 0.4, 0, 0]]
    np.testing.assert_allclose(rule.support(arranged), expected, atol=1e-6)

    useful, misleading = (
        rule.fit(np.tile(arranged[:, 1:2], (1, 50, 1)), np.full(50, code)).weights_[0]
        for code in (1, 0)
    )
    assert useful > 1 > misleading

    given = hybrids.enhancer(ends_in, radar_weight=1, wearable_weight=0.5)
    given.fit(given.inputs(np.array([radar, worn]), context), np.array([3, 0, 0]))
    np.testing.assert_allclose(given.support(arranged), expected, atol=1e-6)
