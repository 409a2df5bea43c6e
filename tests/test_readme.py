"""The README's commands, as they stand there."""

import re
import shlex
import shutil

import pytest
from support import CHECKOUT, dvc_json, shell

from harflow.simulate.dataset import write_dataset


@pytest.mark.slow
def test_five_commands_take_a_folder_of_captures_to_a_prediction(tmp_path, prefect_api):
    blocks = re.findall(r"```sh\n(.*?)```", (CHECKOUT / "README.md").read_text(), re.DOTALL)
    commands = [shlex.split(line, comments=True) for line in blocks[1].splitlines()]
    assert len(commands) <= 5
    # The first block is how these tests run, and how tests/flows/test_retrain.py starts.
    assert re.findall(r"(?m)^(.*?) +#", blocks[0]) == ["uv run harflow run", "uv run pytest"]

    write_dataset(simulated := tmp_path / "made", ["acc"], subjects=4, rooms=1)
    for file in simulated.glob("s0[123]/*"):
        (folder := tmp_path / "captures" / file.parent.name).mkdir(parents=True, exist_ok=True)
        file.rename(folder / f"{file.stem.partition('room1_')[2]}_1.csv")
    shutil.copy(next(simulated.glob("s04/*fall.csv")), tmp_path / "new.csv")
    for command in commands:
        assert command[:3] == ["uv", "run", "harflow"]
        printed = shell(*command[2:], cwd=tmp_path, PREFECT_API_URL=prefect_api).stdout
    assert re.match(r"new .* fall \(.*FALL ALARM", printed)
    assert dvc_json("status", cwd=tmp_path / "study") == {}


@pytest.mark.parametrize(
    "page", [CHECKOUT / "README.md", *CHECKOUT.glob("docs/**/*.md")], ids=lambda p: p.name
)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            titles = re.findall(r"(?m)^#+ (.*)", target.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles]
