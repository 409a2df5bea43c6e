import csiread
import numpy as np
import pytest
import samples
from samples import COUNT, channel, look, read_real

from harflow import InputError

ESP32_CSI = channel(COUNT, 64)
ESP32_CSI[:, 27:38] = 0  # the guard band
ESP32_TONES = [*range(38, 64), *range(2, 27)]


def esp32_log(style="tool"):
    return [samples.esp32_row(n, csi, style) for n, csi in enumerate(ESP32_CSI)]


@pytest.mark.parametrize("style", ["tool", "esp-csi", "c6"])
@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: (
            "ets Jun  8 2016\nI (29) boot: ready\n" + text.replace("CSI", "12:00:01 > CSI")
        ),
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: text.replace("\n", ",1700000000.5\n\n"),
    ],
)
def test_esp32_reads_the_same_however_it_was_logged(tmp_path, style, save):
    (stream,) = look(tmp_path, save("".join(esp32_log(style))))[0].streams
    np.testing.assert_array_equal(stream.values[..., 0, 0], ESP32_CSI[:, ESP32_TONES])
    np.testing.assert_allclose(stream.time_s, np.arange(COUNT) / 100)


def test_esp32_skips_what_the_serial_line_garbles(tmp_path):
    rows = esp32_log()
    rows[3], rows[9] = rows[3][:200], rows[9][:200] + "\n"
    rows[12] = samples.esp32_row(12, ESP32_CSI[12, :60], stated=128)
    rows[15] = rows[15].replace(",-50,11", "")
    rows[20] = samples.esp32_row(20, ESP32_CSI[20], mac="02:00:00:00:00:02")
    rows[25] = samples.esp32_row(25, np.tile(ESP32_CSI[25], 3))
    capture, warnings = look(tmp_path, "".join(rows))
    kept = np.delete(ESP32_CSI, [3, 9, 12, 15, 20], axis=0)
    np.testing.assert_array_equal(capture.streams[0].values[..., 0, 0], kept[:, ESP32_TONES])
    assert "garbled were skipped (4 times)" in warnings


def test_esp32_follows_its_headings(tmp_path):
    rows = [
        f"CSI_DATA,128,{n * 20_000},02:00:00:00:00:01,[{row.split('[')[1]}"
        for n, row in enumerate(esp32_log())
    ]
    capture, _ = look(tmp_path, "type,len,local_timestamp,mac,data\n" + "".join(rows))
    assert capture.streams[0].rate_hz == 50
    with pytest.raises(InputError, match="Keep the header row"):
        look(tmp_path, "".join(rows))


def test_real_esp32_reads_as_csiread_reads_it(datasets, tmp_path):
    path, stream = read_real(datasets, tmp_path, "esp32/example_csi.csv")
    log = csiread.ESP32(path, if_report=False)
    log.read()
    np.testing.assert_array_equal(stream.values[..., 0, 0], log.csi[:, stream.subcarriers])
