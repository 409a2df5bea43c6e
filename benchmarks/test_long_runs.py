"""Checks that take too long for CI. `pytest benchmarks` runs them."""

import sys
from functools import partial

import devices
import numpy as np
import pandas as pd
from empty_room import denoise, empty_room_csi
from real_runs import (
    AUTO,
    FIVE_FOLDS,
    alarms,
    run,
    sisfall_clips,
    waist_detector,
    with_shuffled_labels,
)
from support import predictions, shell
from trained import RECIPES, export

from harflow.signals.burst_detection import power_bursts


def test_auto_on_umafall(tmp_path, datasets):
    """The fall detector changes no label, and has a test of its own."""
    metrics, settings = run(tmp_path, datasets / "umafall", *AUTO, "train.models.detector=false")
    assert [metrics[key] for key in ("n_recordings", "n_folds", "n_rejected")] == [726, 18, 20]
    assert metrics["accuracy"] >= 0.969  # 0.974
    assert metrics["calibration_error"] <= 0.025  # 0.013
    damaged = {path.name for path in (datasets / "umafall").glob("*Subject_13*")}
    assert set(pd.read_csv(tmp_path / "reports/rejected.csv")["path"]) == damaged
    assert with_shuffled_labels(tmp_path, settings) < 0.03


def test_multisensory_on_glasgow(tmp_path, datasets):
    only_svm = "train={models: {knn: false}}", FIVE_FOLDS
    metrics, settings = run(tmp_path, datasets / "glasgow", "recipe=multisensory", *only_svm)
    assert metrics["accuracy"] > 0.9  # 0.906
    assert with_shuffled_labels(tmp_path, settings) < 0.03


def test_falldefi_across_rooms(tmp_path, datasets):
    by_room = "evaluate.protocol=leave_environment_out"
    metrics, _ = run(tmp_path, datasets / "wifi_rooms", "recipe=falldefi", by_room)
    floors = {"original": 0.745, "robust": 0.70, "selected": 0.80}  # 0.755, 0.714, 0.814
    scores = {name: model["balanced_accuracy"] for name, model in metrics["models"].items()}
    assert {name: score for name, score in scores.items() if score < floors[name]} == {}
    assert predictions(tmp_path).groupby("model")["recording"].nunique().tolist() == [740] * 3
    warned = pd.read_parquet(tmp_path / "data/denoise/warnings.parquet")["warning"].unique()
    assert [text.partition(":")[0] for text in warned] == [
        "a rate of about 20 Hz cannot show FallDeFi's bands above 10 Hz"
    ]


def test_a_waist_detector_holds_on_other_devices(tmp_path, datasets):
    model = waist_detector(tmp_path, datasets)
    clips, _ = sisfall_clips(datasets)
    expected = alarms(model, clips)
    assert list(alarms(model, [devices.turned(clip, seed=0) for clip in clips])) == list(expected)
    changes = [partial(devices.at_rate, rate_hz=rate_hz) for rate_hz in (18, 100)]
    for change in [*changes, partial(devices.saturated, range_g=2)]:
        assert np.mean(alarms(model, map(change, clips)) == expected) >= 0.98


def test_an_empty_room_has_no_event_in_an_hour(tmp_path):
    assert power_bursts(denoise(empty_room_csi(60, tmp_path))) == []


def test_another_processor_is_no_reason_to_refuse(held_out, tmp_path):
    """Each library falls back on older instructions, which round otherwise."""
    for recipe in RECIPES:
        (tmp_path / recipe).mkdir()
        export(held_out(recipe).model, tmp_path / recipe)
    older = {
        "OPENBLAS_CORETYPE": "Nehalem",
        "NPY_DISABLE_CPU_FEATURES": " ".join(np.show_config("dicts")["SIMD Extensions"]["found"]),
        "NUMBA_CPU_NAME": "generic",
        "ATEN_CPU_CAPABILITY": "default",
    }
    program = "import sys, harflow; print(len(list(map(harflow.load_model, sys.argv[1:]))))"
    process = shell(sys.executable, "-c", program, *tmp_path.glob("*/*"), cwd=tmp_path, **older)
    assert int(process.stdout) == len(RECIPES)
