from itertools import combinations

import numpy as np
import pytest
from samples import channel, interleave_iq, look
from wifi_samples import ABOVE, BELOW, ESP32_FIELDS, NONE, c5_row, esp32_labelled_csi, esp_csi_cells

from harflow import InputError
from harflow.captures.corrections import use_reader_version

KEPT_OLD = "train it again"


def row(n, layout, has_columns=True, **options):
    values = interleave_iq(esp32_labelled_csi(*layout), int, imaginary_first=True)
    values[:4] = 99
    cells = esp_csi_cells(n, len(values), *layout, **options) if has_columns else []
    return ",".join([*cells, f'"{values.tolist()}"']) + "\n"


def log(layouts, **options):
    return "".join(row(n, layout, **options) for n, layout in enumerate(layouts))


def read(folder, text):
    capture, warnings = look(folder, text, rate_hz=100)
    return capture.streams[0].values[..., 0, 0], warnings


def test_a_column_is_one_subcarrier_in_any_mix_of_layouts(tmp_path):
    for first, second in combinations(ESP32_FIELDS, 2):
        csi, _ = read(tmp_path, log([first, second] * 2))
        assert len(csi) == 4, (first, second)
        assert (csi == csi[0]).all(), (first, second)
        assert {*range(-26, 0), *range(2, 27)} <= set(csi[0].real), (first, second)


@pytest.mark.parametrize("has_columns", [True, False])
def test_mixed_layouts_give_the_legacy_field_by_frequency(tmp_path, has_columns):
    csi, warnings = read(tmp_path, log(ESP32_FIELDS, has_columns=has_columns))
    expected = np.array([*range(-26, 0), *range(2, 27)]) - 20j
    np.testing.assert_array_equal(csi, [expected] * len(ESP32_FIELDS))
    assert "cut to the legacy field that they share (13 times)" in warnings


def test_a_few_packets_of_another_layout_or_channel_are_dropped(tmp_path):
    layouts = [(BELOW, "ht40")] * 20 + [(NONE, "ht20 stbc"), (ABOVE, "ht40")]
    csi, warnings = read(tmp_path, log(layouts) + row(22, layouts[0], primary=11))
    assert csi.shape == (20, 52 + 114)
    assert (csi == csi[0]).all()
    assert "layout differs from the majority were dropped (2 times)" in warnings
    assert "whose channel differs from the majority were dropped" in warnings


def test_the_secondary_channel_decides_where_no_nulls_do(tmp_path):
    by_frequency = interleave_iq(channel(64), int, imaginary_first=True)
    orders = {NONE: np.roll(by_frequency, 64), BELOW: by_frequency}
    text = "".join(
        ",".join([*esp_csi_cells(n, 128, secondary), f'"{orders[secondary].tolist()}"\n'])
        for n, secondary in enumerate([NONE, BELOW] * 3)
    )
    csi, _ = read(tmp_path, text)
    np.testing.assert_array_equal(csi, [channel(64)[[*range(6, 32), *range(34, 59)]]] * 6)


def test_a_c5_keeps_its_commonest_length_and_order(tmp_path):
    centred = channel(57)
    centred[0] = 0
    packets = [centred] * 6 + [np.roll(centred, 28)] * 2 + [channel(117), channel(53)] * 2
    text = "".join(c5_row(n, interleave_iq(csi, int, True)) for n, csi in enumerate(packets))
    csi, warnings = read(tmp_path, text)
    np.testing.assert_array_equal(csi, [centred[2:]] * 6)
    assert "layout differs from the majority were dropped (6 times)" in warnings


def test_an_old_model_gets_mixed_layouts_by_their_places(tmp_path):
    layouts = [(NONE, "legacy"), (NONE, "legacy"), (BELOW, "ht20")] * 2
    with use_reader_version(1):
        csi, warnings = read(tmp_path, log(layouts))
    places = [*range(38, 64), *range(2, 27)]
    np.testing.assert_array_equal(csi, [esp32_labelled_csi(*layout)[places] for layout in layouts])
    assert KEPT_OLD in warnings


@pytest.mark.parametrize(
    "layouts",
    [
        [(ABOVE, "ht40")],
        [(NONE, "ht20"), (NONE, "ht20 stbc")],
        [(ABOVE, "legacy"), (BELOW, "ht40"), (ABOVE, "ht20 stbc")],
    ],
)
def test_layouts_that_agree_need_no_correction(tmp_path, layouts):
    csi, warnings = read(tmp_path, log(layouts * 2))
    with use_reader_version(1):
        old_csi, old_warnings = read(tmp_path, log(layouts * 2))
    np.testing.assert_array_equal(csi, old_csi)
    assert warnings == old_warnings


WIDE_CSI = channel(12, 26, size=1500)
WIDE_PARTS = interleave_iq(WIDE_CSI, int, imaginary_first=True).reshape(12, -1)
PADDED_PARTS = np.pad(WIDE_PARTS, [(0, 0), (0, 1)])
WIDE_BYTES = (PADDED_PARTS % 4096).astype("<u2").view(np.int8)


def c5_log(rows, stated=None):
    return "".join(c5_row(n, values, stated) for n, values in enumerate(rows))


@pytest.mark.parametrize(
    ("rows", "stated"),
    [
        (WIDE_BYTES, None),
        (WIDE_BYTES.view(np.uint8), None),
        (PADDED_PARTS.astype("<i2").view(np.int8), None),
        (WIDE_PARTS, None),
        (WIDE_PARTS, 106),
        (PADDED_PARTS, 106),
        (WIDE_PARTS % 4096, None),
    ],
    ids=["bytes", "unsigned bytes", "16 bits", "words", "len of bytes", "padded", "unsigned words"],
)
def test_12_bit_parts_read_the_same_however_they_were_printed(tmp_path, rows, stated):
    np.testing.assert_array_equal(read(tmp_path, c5_log(rows, stated))[0], WIDE_CSI)


@pytest.mark.parametrize("size", [4, 12, 100])
def test_106_bytes_of_8_bit_parts_stay_bytes(tmp_path, size):
    csi = channel(12, 53, size=size)
    text = c5_log(interleave_iq(csi, int, imaginary_first=True).reshape(12, -1))
    np.testing.assert_array_equal(read(tmp_path, text)[0], csi[:, 2:])


def test_an_old_model_gets_12_bit_parts_as_bytes(tmp_path):
    with use_reader_version(1):
        from_bytes, warnings = read(tmp_path, c5_log(WIDE_BYTES))
        from_words, word_warnings = read(tmp_path, c5_log(WIDE_PARTS))
    expected = WIDE_BYTES[:, 5:104:2] + 1j * WIDE_BYTES[:, 4:104:2]
    np.testing.assert_array_equal(from_bytes, expected)
    np.testing.assert_array_equal(from_words, WIDE_CSI[:, 2:])
    assert KEPT_OLD in warnings
    assert KEPT_OLD in word_warnings


@pytest.mark.parametrize(
    ("rows", "stated", "message"),
    [
        (WIDE_BYTES * 1.3, None, "multiplied each byte"),
        (np.abs(channel(12, 64, size=30)), 128, "one amplitude for each subcarrier"),
    ],
)
def test_values_that_are_no_parts_are_refused(tmp_path, rows, stated, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, c5_log(rows, stated))
