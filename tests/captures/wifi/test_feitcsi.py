import numpy as np
import pytest
import samples
from samples import COUNT, channel, look, read_real


def test_feitcsi_fills_pilots_and_keeps_one_frame_type(tmp_path):
    csi = channel(COUNT, 56, 2, 2)
    csi[:, 7] = 0
    content = samples.feitcsi(csi) + samples.feitcsi(channel(2, 242, 2, 1), first=COUNT)
    capture, warnings = look(tmp_path, content)
    csi[:, 7] = (csi[:, 6] + csi[:, 8]) / 2
    np.testing.assert_array_equal(capture.streams[0].values, csi)
    assert "frames whose type differs from the majority were dropped (2 times)" in warnings


@pytest.mark.parametrize(
    ("name", "tones"), [("HT20_2452", 56), ("VHT80_5500", 242), ("HESU40_5500", 484)]
)
def test_real_feitcsi_is_smooth_across_subcarriers(datasets, tmp_path, name, tones):
    csi = read_real(datasets, tmp_path, f"feitcsi/{name}.csi")[1].values
    assert csi.shape[1:] == (tones, 2, 1)
    assert np.abs(np.diff(np.abs(csi), axis=1)).mean() < 0.1 * np.abs(csi).mean()
