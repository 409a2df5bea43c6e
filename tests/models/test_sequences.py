import numpy as np
import pandas as pd
import pytest

from harflow.core.errors import InputError
from harflow.core.settings import ModelSettings
from harflow.models.fitting import fit
from harflow.models.fusion import hybrids
from harflow.models.fusion.rules import Panel
from harflow.models.sequence import bilstm
from harflow.models.serialisation import dump_model, load_model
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
    stored = dump_model(network[0])
    assert dump_model(trained()["m"][0]) == stored != dump_model(trained(seed=1)["m"][0])
    new = recordings(1)
    np.testing.assert_array_equal(
        load_model(stored).predict_proba(new), network[0].predict_proba(new)
    )


def test_a_recording_does_not_depend_on_its_company(network):
    new = recordings(1, (3, 200, 30))
    alone = [network[0].predict_proba(own) for _, own in new.groupby("recording")]
    np.testing.assert_array_equal(network[0].predict_proba(new), np.concatenate(alone))


def test_a_short_crop_is_not_changed_by_a_longer_one_in_its_batch(network):
    from harflow.models.sequence.network import Network

    layers = Network(network[0], 2).eval()
    short, long = (np.random.default_rng(0).random((n, 2), np.float32) for n in (3, 9))
    together, alone = layers([short, long])[:3], layers([short])
    np.testing.assert_allclose(together.detach(), alone.detach(), atol=1e-6)


def test_a_network_for_each_sensor_is_fused_and_does_with_one():
    model, new = trained(fusion={"hybrid_13": True})["m.hybrid_13"][0], recordings(1)
    found = load_model(dump_model(model)).predict(new.drop(columns="b.acc.x"))
    assert np.mean((found == new["label"])[new["label"].notna()]) > 0.85


def test_without_pytorch_the_message_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(bilstm, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="uv sync --extra deep"):
        bilstm.bilstm()


@pytest.mark.parametrize("size", [3, 13, 21])
def test_the_hybrid_ensembles_of_two_sensors(size):
    members = getattr(hybrids, f"hybrid_{size}")().ensemble(np.array([[[1.0, 0]], [[0, 1]]]))
    ratios = {3: [], 13: [1, 3, 5, 7, 9], 21: range(1, 10)}[size]
    expected = [0, 1, 0.5, *(each / (10 + r) for r in ratios for each in (r, 10))]
    np.testing.assert_allclose(sorted(members[:, 0, 0]), sorted(expected))


@pytest.mark.parametrize(
    ("classes", "ends_in"),
    [(["a", "b", "a_to_b", "b-a"], None), (["a", "b", "c", "d"], {"c": "b", "d": "a"})],
)
def test_the_radars_transition_counts_toward_the_gesture_that_it_ends_in(classes, ends_in):
    radar = [[0, 0, 0.8, 0.2], [0.5, 0.5, 0, 0], [0.5, 0.5, 0, 0]]
    worn = [[0, 0, 0.5, 0.5], [0.6, 0.4, 0, 0], [0.6, 0.4, 0, 0]]
    panel, rule = (
        Panel(classes, ["uwb", "raw"], [slice(0, 2), slice(2, 3)]),
        hybrids.Enhancer(ends_in),
    )
    arranged = rule.arrange(np.array([radar, worn]), panel)
    rule.weights_ = np.array([1, 0.5, 1])
    # The last row starts another recording, and has no transition before it.
    expected = [[0, 0, 0.7, 0.3], [0.4, 0.6, 0, 0], [0.6, 0.4, 0, 0]]
    np.testing.assert_allclose(rule.support(arranged), expected, atol=1e-6)

    useful, misleading = (
        rule.fit(np.tile(arranged[:, 1:2], (1, 50, 1)), np.full(50, code)).weights_[0]
        for code in (1, 0)
    )
    assert useful > 1 > misleading
