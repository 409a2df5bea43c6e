"""Seeded damage to every binary format: whole records with a warning, or a refusal."""

import tracemalloc

import numpy as np
import pytest
from samples import CONTAINERS, COUNT, LOGS, look

from harflow import InputError

pytestmark = pytest.mark.filterwarnings("error")
FILES = LOGS | CONTAINERS
TRIALS = 25


def read_samples(folder, content):
    """Return each sample's bytes, and the warnings. The samples are None if the file is refused."""
    tracemalloc.start()
    try:
        capture, warnings = look(folder, content, rate_hz=100)
    except InputError:
        return None, ""
    finally:
        peak_bytes = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak_bytes < 100 * len(content) + 20e6
    (stream,) = capture.streams
    assert capture.defect or (np.diff(stream.time_s) > 0).all()
    return [np.nan_to_num(sample).tobytes() for sample in stream.values], warnings


@pytest.fixture(params=FILES)
def original(request, tmp_path):
    content = FILES[request.param]()
    samples, warnings = read_samples(tmp_path, content)
    assert len(set(samples)) == COUNT
    return request.param, content, samples, warnings


def test_a_cut_file_gives_its_whole_records(tmp_path, original):
    name, content, samples, original_warnings = original
    record_bytes = (len(content) - (60 if "pcapng" in name else 0)) // COUNT
    for size in [*range(1, 60, 7), *np.random.default_rng(1).integers(1, len(content), TRIALS)]:
        recovered, warnings = read_samples(tmp_path, content[:size])
        if name in CONTAINERS:
            assert recovered in (None, samples)
        elif size > 12 * record_bytes:
            assert recovered == samples[: len(recovered)]
            assert len(recovered) >= size // record_bytes - 1
            assert warnings != original_warnings or (len(content) - size) % record_bytes == 0


def test_joined_files_give_the_records_of_both(tmp_path, original):
    name, content, samples, original_warnings = original
    for size in [len(content), *np.random.default_rng(2).integers(1, len(content), TRIALS)]:
        recovered, warnings = read_samples(tmp_path, content[:size] + content)
        assert recovered is not None or name in CONTAINERS or size < len(content) / 10
        assert recovered is None or sorted(recovered) == sorted(samples)
        assert recovered is None or warnings != original_warnings or name in CONTAINERS or size < 70


def test_corruption_costs_only_the_records_that_it_hits(tmp_path, original):
    name, content, samples, _ = original
    rng = np.random.default_rng(3)
    refused = 0
    for _ in range(3 * TRIALS):
        start = rng.integers(len(content))
        junk = [rng.bytes(4), b"\xff" * 4, b"\xff\xff\xff\x7f", bytes(4)][rng.integers(4)]
        recovered, _ = read_samples(tmp_path, content[:start] + junk + content[start + 4 :])
        refused += recovered is None
        if recovered is not None:
            assert len(set(samples) - set(recovered)) <= (2 if name in (*LOGS, "xls") else 0)
    assert name in CONTAINERS or refused < TRIALS / 4


def test_nothing_that_starts_like_a_format_crashes(tmp_path, original):
    _, content, samples, _ = original
    rng = np.random.default_rng(4)
    for _ in range(TRIALS):
        damaged = np.frombuffer(content, np.uint8).copy()
        offsets = rng.integers(8, len(content), rng.integers(10, 500))
        damaged[offsets] = rng.integers(256, size=len(offsets))
        recovered, _ = read_samples(tmp_path, damaged.tobytes())
        assert recovered is None or len(recovered) <= len(samples)
