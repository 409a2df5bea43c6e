import numpy as np
import pandas as pd
import pytest

from harflow.core.errors import InputError
from harflow.core.settings import ModelSettings
from harflow.models.fitting import fit
from harflow.models.sequence import bilstm
from harflow.models.serialisation import dump_estimator, load_estimator
from harflow.models.specs import ModelSpec

SMALL = {"units": 8, "epochs": 12, "crop_s": 12, "learning_rate": 0.03}


def recordings(seed, lengths=(90, 7, 60, 75)):
    """Ramps. A frame's value says nothing of its label: only its neighbours do."""
    rng, parts = np.random.default_rng(seed), []
    for number, length in enumerate(lengths):
        rising = (rng.random(length) < 0.5).repeat(8)[:length]
        values = np.where(rising, 1, -1) * (np.arange(length) % 8 - 3.5)
        rows = pd.DataFrame({"a.acc.x": values, "b.acc.x": values + rng.normal(0, 0.3, length)})
        labels = pd.Series(np.where(rising, "up", "down")).mask(rng.random(length) < 0.2)
        parts.append(rows.assign(recording=f"r{number}", subject=number, label=labels))
    return pd.concat(parts, ignore_index=True)


def trained(seed=0, **settings):
    pytest.importorskip("torch", reason="needs the extra 'deep'")
    model = ModelSettings(reads="frames", classifier="bilstm", grid=SMALL, **settings)
    return fit(ModelSpec("m", model, ("a.acc", "b.acc")), recordings(0), seed)


@pytest.fixture(scope="module")
def network():
    return trained()["m"]


def test_it_learns_from_context_and_is_stopped_by_a_subject_that_it_does_not_train_on(network):
    (model, held_out), new = network, recordings(1)
    assert np.mean((model.predict(new) == new["label"])[new["label"].notna()]) > 0.9
    assert list(model.classes_) == ["down", "up"]
    assert recordings(0)["subject"][~np.isnan(held_out[:, 0])].nunique() == 1


def test_training_repeats_and_a_stored_network_predicts_the_same(network):
    stored = dump_estimator(network.classifier)
    assert (
        dump_estimator(trained()["m"].classifier)
        == stored
        != dump_estimator(trained(seed=1)["m"].classifier)
    )
    new = recordings(1)
    np.testing.assert_array_equal(
        load_estimator(stored).predict_proba(new), network.classifier.predict_proba(new)
    )


def test_a_recording_does_not_depend_on_its_company(network):
    new = recordings(1, (3, 200, 30))
    alone = [network.classifier.predict_proba(rows) for _, rows in new.groupby("recording")]
    np.testing.assert_array_equal(network.classifier.predict_proba(new), np.concatenate(alone))


def test_a_short_crop_is_not_changed_by_a_longer_one_in_its_batch(network):
    from harflow.models.sequence.network import Network

    layers = Network(network.classifier._config(), 2).eval()
    short, long = (np.random.default_rng(0).random((n, 2), np.float32) for n in (3, 9))
    together, alone = layers([short, long])[:3], layers([short])
    np.testing.assert_allclose(together.detach(), alone.detach(), atol=1e-6)


def test_a_network_for_each_sensor_is_fused_and_does_with_one():
    model, new = trained(fusion={"hybrid_13": True})["m.hybrid_13"].classifier, recordings(1)
    predicted = load_estimator(dump_estimator(model)).predict(new.drop(columns="b.acc.x"))
    assert np.mean((predicted == new["label"])[new["label"].notna()]) > 0.85


def test_without_pytorch_the_message_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(bilstm, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="uv sync --extra deep"):
        bilstm.bilstm()
