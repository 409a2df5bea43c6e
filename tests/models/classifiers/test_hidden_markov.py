import numpy as np
import pytest
from hmmlearn.hmm import GMMHMM, GaussianHMM

from harflow.core.errors import InputError
from harflow.models.classifiers.hidden_markov import HiddenMarkov, MarkovModel


@pytest.fixture
def sequences():
    rng = np.random.default_rng(0)
    walks = rng.normal(size=(60, 12, 3)).cumsum(axis=1)
    return np.where((np.arange(12) < rng.integers(1, 13, (60, 1)))[..., None], walks, np.nan)


def as_frames(sequences):
    is_frame = ~np.isnan(sequences[..., 0])
    return sequences[is_frame], is_frame.sum(axis=1)


def test_likelihoods_and_a_step_of_training_are_hmmlearns(sequences):
    model = MarkovModel.in_turn(sequences, 3, 2)
    peer = GMMHMM(3, 2, n_iter=1, init_params="")
    peer.startprob_, peer.transmat_, peer.weights_ = model.start, model.transitions, model.weights
    peer.means_, peer.covars_ = model.means, model.variances
    expected = [peer.score(*as_frames(sequence[None])) for sequence in sequences]
    assert model.log_likelihoods(sequences) == pytest.approx(expected)

    model, peer = model.improved(sequences), peer.fit(*as_frames(sequences))
    ours = model.start, model.transitions, model.weights, model.means
    theirs = peer.startprob_, peer.transmat_, peer.weights_, peer.means_
    for actual, wanted in zip(ours, theirs, strict=True):
        np.testing.assert_allclose(actual, wanted, atol=1e-3)


def test_its_variances_are_hmmlearns(sequences):
    """hmmlearn's mixtures take theirs about the means of the step before, so this has none."""
    model = MarkovModel.in_turn(sequences, 3, 1)
    peer = GaussianHMM(3, n_iter=1, init_params="", covars_prior=0)
    peer.startprob_, peer.transmat_ = model.start, model.transitions
    peer.means_, peer.covars_ = model.means[:, 0], model.variances[:, 0]
    expected = np.diagonal(peer.fit(*as_frames(sequences)).covars_, axis1=1, axis2=2)
    np.testing.assert_allclose(model.improved(sequences).variances[:, 0], expected, rtol=1e-3)


def test_classes_that_differ_only_in_their_order_are_told_apart():
    rng = np.random.default_rng(0)
    rising = np.sort(rng.normal(size=(80, 8)), axis=1)
    labels = np.arange(80) % 4 == 0
    rows = np.where(labels[:, None], rising[:, ::-1], rising)
    rows[rng.random(rows.shape) < 0.2] = np.nan
    model = HiddenMarkov(width=1).fit(rows[:40], labels[:40])
    assert list(model.predict(rows[40:])) == list(labels[40:])
    assert not model.decision_function(np.full((1, 8), np.nan)).round(9).any()
    with pytest.raises(InputError, match="frames of 3 features, and got 8"):
        HiddenMarkov().fit(rows, labels)
