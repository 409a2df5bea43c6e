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
from harflow.models.sequence.ridge import Ridge
from harflow.pipeline.preprocessing import feature_table
from harflow.recipes import resolve


def ours(clips: list[list[Stream]], labels: Array, subjects: Array) -> float:
    how = resolve({"recipe": "auto"}, real_data())
    rows = [
        feature_table(str(at), clip, how, "frames", continuous=False)
        for at, clip in enumerate(clips)
    ]
    features, cache, right = pd.concat(rows).set_index("recording").filter(like="."), {}, 0
    for test in (subjects == each for each in np.unique(subjects)):
        (model := Ridge()).fit_held_out(features[~test], labels[~test], subjects[~test], cache)
        right += np.sum(model.predict(features[test]) == labels[test])
    return right / len(labels)


def peer(clips: list[list[Stream]], labels: Array, subjects: Array) -> float:
    images = 10 * np.log10([clip[0].power()[::2].T for clip in clips])
    values, right = images.reshape(len(clips), 40, -1, images.shape[2]).mean(axis=2), 0
    for test in (subjects == each for each in np.unique(subjects)):
        model = MiniRocketClassifier(random_state=0).fit(values[~test], labels[~test])
        right += np.sum(model.predict(values[test]) == labels[test])
    return right / len(labels)


def main() -> None:
    recordings = read_manifest(real_data() / (sys.argv[1:] or ["glasgow"])[0])
    clips = [read_recording(each.sources).streams for each in recordings]
    labels, subjects = np.array([(each.label, each.subject) for each in recordings]).T
    accuracy, seconds = {}, {}
    with threadpool_limits(1):
        for way in (ours, peer):
            way(
                clips[::25], labels[::25], np.arange(len(clips))[::25] % 2
            )  # Both compile on first use.
            started = time.process_time()
            accuracy[way] = way(clips, labels, subjects)
            seconds[way] = time.process_time() - started
    assert accuracy[ours] >= accuracy[peer]
    finish(seconds[ours], seconds[peer], accuracy=accuracy[ours], peer_accuracy=accuracy[peer])


if __name__ == "__main__":
    main()
