import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from sklearn.kernel_ridge import KernelRidge
from sklearn.metrics.pairwise import rbf_kernel

from harflow.core.excerpts import OFFSETS
from harflow.models.detector.classifier import CandidateRidge
from harflow.models.detector.examples import NO_FALL, UNKNOWN
from harflow.models.detector.features import impact_features


def bursts(rng, heights):
    """Noisy curves, of which the first has a peak of each height."""
    excerpts = rng.normal(0, 0.1, (len(heights), len(OFFSETS), 2))
    excerpts[..., 0] += np.outer(heights, np.exp(-((OFFSETS / 10) ** 2)))
    return excerpts.astype(np.float32)


def test_scores_are_those_of_scikit_learns_kernel_ridge_without_each_subject(monkeypatch):
    monkeypatch.setattr("harflow.models.detector.classifier.vary", lambda excerpts, _: excerpts)
    rng = np.random.default_rng(0)
    is_fall, subjects = np.arange(90) % 4 == 0, np.arange(90) % 5
    excerpts = bursts(rng, is_fall + rng.normal(1, 0.3, 90))
    model = CandidateRidge(random_state=0)
    falls = np.where(is_fall, np.arange(90), NO_FALL)
    held_out = model.fit_held_out(excerpts, falls, subjects, "doppler")

    features = model._standardised(excerpts).astype(float)
    outline = features[:, : model.n_outline_]
    kernel = (rbf_kernel(features) + rbf_kernel(outline, gamma=0.5 / outline.shape[1])) / 2

    def predict(rows):
        ridge = KernelRidge(alpha=model.penalty, kernel="precomputed")
        # Each fall is an example twice: as it is, and varied.
        ridge.fit(kernel[np.ix_(rows, rows)], is_fall[rows], sample_weight=1 + is_fall[rows])
        return ridge.predict(kernel[:, rows])

    assert model.decision_function(excerpts) == pytest.approx(predict(subjects >= 0), abs=1e-3)
    for subject in range(5):
        is_own = subjects == subject
        assert held_out[is_own] == pytest.approx(predict(~is_own)[is_own], abs=1e-3)


def test_of_a_fall_clips_candidates_only_one_is_learned_as_the_fall():
    """Each clip has a fall and two steps. Other clips have steps too, and odd motion is unknown."""
    rng = np.random.default_rng(0)
    heights = np.tile([1, 3, 1, 1, 1, -3], 20)
    falls = np.column_stack([*[np.arange(20)] * 3, np.tile([NO_FALL, NO_FALL, UNKNOWN], (20, 1))])
    model = CandidateRidge(random_state=0)
    scores = model.fit_held_out(bursts(rng, heights), falls.ravel(), np.arange(120) // 24, "csi")
    assert scores[heights == 3].min() > 0.6
    assert scores[heights != 3].max() < 0.3


@pytest.mark.parametrize("seed", range(5))
def test_no_feature_changes_when_the_sensor_is_turned(seed):
    rng = np.random.default_rng(seed)
    axes = rng.normal(0, 0.3, (8, len(OFFSETS), 3)) + rng.normal(size=(8, 1, 3))
    magnitude = np.linalg.norm(axes, axis=2, keepdims=True)
    turned = axes @ Rotation.random(rng=rng).as_matrix()
    before, after = (
        np.hstack(impact_features(np.dstack([xyz, magnitude]))) for xyz in (axes, turned)
    )
    np.testing.assert_allclose(after, before, atol=1e-5)
