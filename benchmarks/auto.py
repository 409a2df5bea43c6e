"""`auto` beside aeon's MiniRocket with ridge, leaving each subject out of a set of spectrograms.

    uv run --with aeon python benchmarks/auto.py [SET]

SET is a folder in HARFLOW_DATASETS, glasgow by default. Both start from the streams in memory, and
have one core. The peer gets them at 25 Hz in 40 bands, and is refitted in each fold.
"""

import sys
import time

import numpy as np
import pandas as pd
from aeon.classification.convolution_based import MiniRocketClassifier
from threadpoolctl import threadpool_limits
from timing import finish, real_data

from harflow.captures.manifest import read_manifest
from harflow.captures.recording import read_recording
from harflow.core.streams import Array, Stream
from harflow.models.sequence.fold_cache import FoldCache
from harflow.models.sequence.ridge import ConvolutionRidge
from harflow.pipeline.preprocessing import feature_table
from harflow.recipes import resolve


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
    images = 10 * np.log10([clip[0].power()[::2].T for clip in clips])
    values = images.reshape(len(clips), 40, -1, images.shape[2]).mean(axis=2)
    n_correct = 0
    for test in (subjects == subject for subject in np.unique(subjects)):
        model = MiniRocketClassifier(random_state=0).fit(values[~test], labels[~test])
        n_correct += np.sum(model.predict(values[test]) == labels[test])
    return n_correct / len(labels)


def main() -> None:
    recordings = read_manifest(real_data() / (sys.argv[1:] or ["glasgow"])[0])
    clips = [read_recording(recording.sources).streams for recording in recordings]
    labels, subjects = np.array([(item.label, item.subject) for item in recordings]).T
    accuracy, seconds = {}, {}
    with threadpool_limits(1):
        for method in (ours, peer):
            # Both compile on first use.
            method(clips[::25], labels[::25], np.arange(len(clips))[::25] % 2)
            started = time.process_time()
            accuracy[method] = method(clips, labels, subjects)
            seconds[method] = time.process_time() - started
    assert accuracy[ours] >= accuracy[peer]
    finish(seconds[ours], seconds[peer], accuracy=accuracy[ours], peer_accuracy=accuracy[peer])


if __name__ == "__main__":
    main()
