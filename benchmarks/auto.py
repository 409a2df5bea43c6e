"""`auto` beside aeon's MiniRocket with ridge, leaving each subject out of a set of spectrograms.

    uv run --with aeon python benchmarks/auto.py [SET]

SET is a folder in HARFLOW_DATASETS, glasgow by default. Both start from the streams in memory, have
one core, and make their features once, in float32. The peer gets the streams at 25 Hz in 40 bands.
It fits MiniRocket once, on all clips and without their labels. In each fold it then fits the scaler
and the ridge of aeon's classifier, which chooses its penalty in closed form, as harflow's does.

Two other ways to use the peer are timed too:

- `refitted`: aeon's classifier as it comes, which transforms the clips again in each fold.
- `shared`: harflow's folds also share the products of their rows. The peer's can if it scales once,
  on all clips, and rotates its features into as many columns as there are clips. The rotation
  changes no answer of the ridge. The scaling is no longer that of aeon's classifier.
"""

import sys
import time

import numpy as np
import pandas as pd
from aeon.classification.convolution_based import MiniRocketClassifier
from aeon.transformations.collection.convolution_based import MiniRocket
from sklearn.base import BaseEstimator
from sklearn.linear_model import RidgeClassifierCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits
from timing import finish, real_data

from harflow.captures.manifest import read_manifest
from harflow.captures.recording import read_recording
from harflow.core.streams import Array, Stream
from harflow.models.sequence.fold_cache import FoldCache
from harflow.models.sequence.ridge import ConvolutionRidge
from harflow.pipeline.preprocessing import feature_table
from harflow.recipes import resolve

PENALTIES = np.logspace(-3, 3, 10)  # those of aeon's classifier


def ours(clips: list[list[Stream]], labels: Array, subjects: Array) -> float:
    settings = resolve({"recipe": "auto"}, real_data())
    rows = [
        feature_table(str(number), clip, settings, "frames", continuous=False)
        for number, clip in enumerate(clips)
    ]
    features = pd.concat(rows).set_index("recording").filter(like=".")
    (choices,) = settings.train.models[settings.train.headline].candidates()
    cache = FoldCache()
    n_correct = 0
    for test in (subjects == subject for subject in np.unique(subjects)):
        model = ConvolutionRidge(**choices)
        model.fit_held_out(features[~test], labels[~test], subjects[~test], cache)
        n_correct += np.sum(model.predict(features[test]) == labels[test])
    return n_correct / len(labels)


def peer(clips: list[list[Stream]], labels: Array, subjects: Array) -> float:
    features = MiniRocket(random_state=0).fit_transform(bands(clips))
    model = make_pipeline(StandardScaler(with_mean=False, copy=False), RidgeClassifierCV(PENALTIES))
    return held_out_accuracy(model, features, labels, subjects)


def refitted(clips: list[list[Stream]], labels: Array, subjects: Array) -> float:
    return held_out_accuracy(MiniRocketClassifier(random_state=0), bands(clips), labels, subjects)


def shared(clips: list[list[Stream]], labels: Array, subjects: Array) -> float:
    features = MiniRocket(random_state=0).fit_transform(bands(clips))
    scaled = StandardScaler(copy=False).fit_transform(features)
    rotated = np.linalg.qr(scaled.T, mode="r").T
    return held_out_accuracy(RidgeClassifierCV(PENALTIES), rotated, labels, subjects)


def bands(clips: list[list[Stream]]) -> Array:
    images = 10 * np.log10([clip[0].power()[::2].T for clip in clips])
    return images.reshape(len(clips), 40, -1, images.shape[2]).mean(axis=2)


def held_out_accuracy(model: BaseEstimator, values: Array, labels: Array, subjects: Array) -> float:
    n_correct = 0
    for test in (subjects == subject for subject in np.unique(subjects)):
        model.fit(values[~test], labels[~test])
        n_correct += np.sum(model.predict(values[test]) == labels[test])
    return n_correct / len(labels)


def main() -> None:
    recordings = read_manifest(real_data() / (sys.argv[1:] or ["glasgow"])[0])
    clips = [read_recording(recording.sources).streams for recording in recordings]
    labels, subjects = np.array([(item.label, item.subject) for item in recordings]).T
    accuracy, seconds = {}, {}
    with threadpool_limits(1):
        for method in (ours, peer, refitted, shared):
            # They compile on first use.
            method(clips[::25], labels[::25], np.arange(len(clips))[::25] % 2)
            started = time.process_time()
            accuracy[method] = method(clips, labels, subjects)
            seconds[method] = time.process_time() - started
    assert accuracy[ours] == max(accuracy.values())
    others = {"accuracy": accuracy[ours], "peer_accuracy": accuracy[peer]}
    for method in (refitted, shared):
        others[f"{method.__name__}_ratio"] = seconds[method] / seconds[ours]
        others[f"{method.__name__}_s"] = seconds[method]
        others[f"{method.__name__}_accuracy"] = accuracy[method]
    finish(seconds[ours], seconds[peer], **others)


if __name__ == "__main__":
    main()
