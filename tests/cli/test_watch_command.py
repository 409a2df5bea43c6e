"""`harflow watch -` as a process, with a pipe on one side and a server on loopback on the other."""

import json
import subprocess
from contextlib import contextmanager
from threading import Event, Thread

import devices
import numpy as np
import pandas as pd
import pytest
from receiver import SECRET, receiver
from support import environment, shell, wait_for
from trained import export

import harflow
from harflow.inference import notifications


@pytest.fixture(scope="module")
def fall(held_out, tmp_path_factory):
    """A model file, the lines of a table at 50 Hz, and the number of the line of its impact."""
    model, files, *_ = held_out("falls")
    acc = devices.at_rate(harflow.read(min(files.glob("*.csv")))[0], 50)
    table = pd.DataFrame(acc.values, columns=[f"acc_{axis} (m/s^2)" for axis in "xyz"])
    table.insert(0, "time (s)", acc.time_s)
    lines = table.to_csv(index=False, float_format="%.4f").splitlines(keepends=True)
    impact = 1 + np.linalg.norm(acc.values, axis=1).argmax()
    return export(model, tmp_path_factory.mktemp("model")), lines, impact


@contextmanager
def watching(model_file, *options):
    """Give a function that writes to the process, and the lines of its two outputs so far."""
    command = ["harflow", "watch", "-", "--model", str(model_file), *options]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(command, env=environment(), text=True, **pipes) as process:
        out, err = [], []
        readers = [
            Thread(target=lambda lines=lines, pipe=pipe: list(map(lines.append, pipe)))
            for lines, pipe in [(out, process.stdout), (err, process.stderr)]
        ]
        for reader in readers:
            reader.start()
        try:
            yield (
                lambda lines: print(*lines, sep="", end="", file=process.stdin, flush=True),
                out,
                err,
            )
        finally:
            process.stdin.close()
            for reader in readers:
                reader.join()
    assert process.returncode == 0, "".join(err)


def alarms(lines):
    return [row for row in map(json.loads, lines) if row["alarm"]]


def test_an_alarm_needs_under_four_seconds_of_samples_and_junk_does_not_stop_it(fall):
    model_file, lines, impact = fall
    options = "--silence-s", "600"
    with watching(model_file, *options) as (write, out, err):
        write(["boot: ok\n", *lines[:200], "3.99,0.1,9.\x01,0.2\n", lines[0]])
        write(lines[200 : impact + 3 * 50])
        wait_for(lambda: alarms(out), patience_s=60)
        write(lines[impact + 3 * 50 :])
    assert len(alarms(out)) == 1
    assert json.loads(out[-1])["end_s"] == pytest.approx((len(lines) - 1) / 50)
    assert "lines that could not be read were skipped" in "".join(err)


def test_a_failed_delivery_is_retried_and_reported_without_its_secrets(fall):
    model_file, lines, impact = fall
    with (
        receiver(statuses=[500]) as (url, bodies),
        watching(model_file, "--notify", url, "--silence-s", "4") as (write, out, err),
    ):
        write(lines[: impact + 3 * 50])
        wait_for(lambda: len(bodies) == 3, patience_s=60)
        wait_for(lambda: "delivered at attempt 2" in "".join(err), patience_s=60)
    messages = sorted(body["message"] for body in bodies)
    assert messages[0] == messages[1]
    assert messages[0].startswith("Fall alarm at")
    assert "imu.acc of stdin has been silent or unusable for 4 s" in messages[2]
    assert all(text in "".join(err) for text in ("will be retried", "has been silent"))
    assert SECRET not in "".join(out + err)


def test_a_server_that_does_not_answer_holds_up_neither_rows_nor_other_targets(fall):
    model_file, lines, impact = fall
    release = Event()
    with (
        receiver(release=release) as (slow_url, slow_bodies),
        receiver() as (url, bodies),
        watching(model_file, "--notify", slow_url, "--notify", url) as (write, out, _),
    ):
        write(lines[: impact + 3 * 50])
        wait_for(lambda: slow_bodies and bodies, patience_s=50)
        write(lines[impact + 3 * 50 :])
        wait_for(lambda: out and json.loads(out[-1])["end_s"] == 60, patience_s=50)
        release.set()


def test_what_cannot_be_delivered_is_reported_in_the_end(monkeypatch):
    monkeypatch.setattr(notifications, "_PAUSES_S", (0.01, 0.01))
    reports = []
    with (
        receiver(statuses=[500] * 9) as (url, bodies),
        notifications.Notifier([url], reports.append, "--notify") as notifier,
    ):
        notifier.send("title", "<b>text</b>")
    assert [body["message"] for body in bodies] == ["<b>text</b>"] * 3
    assert reports[-1].endswith(
        "for --notify 1 (json) was NOT delivered in 3 attempts. Check the service."
    )


def test_a_bad_url_is_refused_without_being_shown(fall, tmp_path):
    command = "harflow", "watch", fall[0], "--model", fall[0], "--notify", f"nosuch://{SECRET}"
    error = shell(*command, cwd=tmp_path, status=2).stderr
    assert ("--notify 1 (nosuch) is not a URL" in error, SECRET in error) == (True, False)
