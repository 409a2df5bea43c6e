"""The tutorial's commands as they stand there, and the output that it shows for them."""

import re

import pytest
from browser import opened
from support import CHECKOUT, shell


def pattern(shown):
    """Numbers with a point may differ between processors, and `...` stands for anything."""
    text = re.escape(" ".join(shown.split())).replace(r"\.\.\.", ".*")
    return re.sub(r"\d+\\\.\d+", lambda _: r"\d+\.\d+", text.replace(r"\ .*\ ", ".*"))


@pytest.mark.slow
def test_it_leads_from_phone_recordings_to_a_live_alarm(tmp_path, prefect_api):
    tutorial = (CHECKOUT / "docs/tutorial.md").read_text("utf-8")
    (_, install), *blocks = re.findall(r"(?s)```(\w+)\n(.*?)```", tutorial)
    assert install == "uv sync\n. .venv/bin/activate\n"  # That is how these tests run.
    for language, block in blocks:
        if language == "sh":
            command = "bash", "-e", "-o", "pipefail", "-c", block
            printed = shell(*command, cwd=tmp_path, PREFECT_API_URL=prefect_api).stdout
        else:
            assert re.search(pattern(block), " ".join(printed.split())), printed
        if block.startswith("cat study"):
            with opened(tmp_path / "study/reports/index.html", 1200) as page:
                assert page.locator(".advice a").first.inner_text() == "Check 1 label"
    assert printed.count('"alarm": true') == 1
    with opened(tmp_path / "day.html", 1200) as page:
        assert "fall alarms\n1" in page.inner_text("body")
