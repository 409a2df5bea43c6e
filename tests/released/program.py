"""A user's program, written against the first release. Never edit it to suit a later one.

It runs in a copy of format_1/wiwehar.tar.xz. program.json is what that release printed.
"""

import json
import os
import subprocess
import warnings
from base64 import b64encode
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import harflow
from harflow import InputError, Segment, Stream, load_model, read, register

CAPTURE = "data/raw/s01/SIMULATED_s01_room1_fall.csv"
FIELDS = ["recording", "start_s", "end_s", "label", "probability", "alarm"]
results = {}


def rows(table):
    return table[[*FIELDS, "p_fall"]].round(4).to_csv(index=False, header=False).split()


def command(*arguments):
    process = subprocess.run(["harflow", *arguments], capture_output=True, text=True)
    return process.returncode, process.stdout


def printed_rows(lines):
    table = pd.DataFrame(map(json.loads, lines.splitlines()))
    return rows(table.assign(p_fall=table["probabilities"].str["fall"]))


@register("format")
def acme(content: bytes) -> list[Stream] | None:
    if not content.startswith(b"ACME"):
        return None
    table = np.frombuffer(content, "<f8", offset=4).reshape(-1, 4)
    return [Stream("imu.acc", "m/s^2", table[:, 0], table[:, 1:], 25, 12.5, ("x", "y", "z"))]


@harflow.register("extract")
def spread(segment: harflow.Segment, scale: float = 1.0) -> float:
    return scale * (segment.values.max() - segment.values.min())


streams = read(CAPTURE)
acc = replace(streams[0], name="waist.acc")
results["streams"] = [[s.name, s.unit, round(s.rate_hz), s.values.shape] for s in streams]
results["fields"] = [acc.channels, round(acc.nyquist_hz, 1), acc.carrier_hz, acc.bandwidth_hz]
results["axes"] = [list(acc.doppler_hz), list(acc.range_m), list(acc.subcarriers)]
segment = Segment(values=acc.values[:, 0], rate_hz=25, nyquist_hz=12.5, bounded=True)
results["step"] = round(spread(segment, scale=2), 4)

Path("fall.acme").write_bytes(b"ACME" + np.column_stack([acc.time_s, acc.values]).tobytes())
results["own format"] = read(Path("fall.acme"))[0].values.shape
np.savetxt("bare.txt", acc.values)
results["options"] = read("bare.txt", rate_hz=25, quantity="acc", unit="m/s^2")[0].unit
try:
    read("bare.txt")
except InputError as error:
    results["refusal"] = "bare.txt" in str(error)

model = load_model()
results["classes"] = model.classes
results["folder"] = rows(load_model(source=Path()).predict("data/raw"))
results["list"] = rows(model.predict(paths=[Path(CAPTURE)]))
results["generator"] = rows(model.predict(Path("data/raw/s02").glob("*walk*")))
results["registered format"] = rows(model.predict("fall.acme"))
bare = model.predict("bare.txt", sensor="imu", quantity="acc", unit="m/s^2", rate_hz=25)
results["keywords"] = rows(bare)
lines = Path(CAPTURE).read_text().splitlines(keepends=True)
Path("repeated.csv").write_text("".join(lines[:50] + lines[49:]))
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always", UserWarning)
    results["repaired"] = rows(model.predict("repeated.csv"))
results["warns"] = any(warning.category is UserWarning for warning in caught)

os.environ["MLFLOW_TRACKING_URI"] = "sqlite:///mlflow.db"
import mlflow  # noqa: E402

mlflow.set_tracking_uri("sqlite:///mlflow.db")
results["uri"] = rows(load_model("models:/harflow@champion").predict(CAPTURE))
run_id = mlflow.MlflowClient().get_model_version("harflow", "1").run_id
features = pd.read_parquet("data/fuse/features.parquet")
results["sklearn"] = list(mlflow.sklearn.load_model(f"runs:/{run_id}/model").predict(features))
request = {"name": "new.csv", "content": b64encode(Path(CAPTURE).read_bytes()).decode()}
served = mlflow.pyfunc.load_model("models:/harflow/1")
results["pyfunc"] = rows(served.predict(pd.DataFrame([request])))

Path("empty.csv").touch()
status, printed = command("predict", CAPTURE, "empty.csv", "--json", "--workspace", ".")
results["predict"] = status, printed_rows(printed)
status, printed = command("watch", CAPTURE, "--idle-s", "0", "--sensor", "imu")
results["watch"] = status, printed_rows(printed)
status, printed = command("inspect", CAPTURE, "--json")
results["inspect"] = status, json.loads(printed)["format"]
results["champion"] = command("champion")
results["rollback"] = command("rollback")

print(json.dumps(results, indent=1))
