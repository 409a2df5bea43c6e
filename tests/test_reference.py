"""The generated reference is current, and describes every setting and step."""

import re
import runpy
import sys
from types import SimpleNamespace

import pytest
from declared import built_in_steps, setting_names
from support import CHECKOUT, shell

from harflow.core.settings import Settings

SCRIPT = CHECKOUT / "docs/make_reference.py"
script = SimpleNamespace(**runpy.run_path(str(SCRIPT)))


def committed(name):
    return (CHECKOUT / "docs/reference" / name).read_text(encoding="utf-8")


def flattened(settings):
    for setting in settings:
        yield setting
        yield from flattened(setting.children)


@pytest.mark.parametrize("name", ["commands.md", "settings.md", "steps.md"])
def test_a_page_is_what_the_script_writes(name):
    advice = f"docs/reference/{name} is out of date. Run `python docs/make_reference.py`."
    assert committed(name) == script.pages()[name], advice


def test_every_setting_is_described():
    settings = list(flattened(script.read_settings(Settings)))
    undescribed = [setting.key for setting in settings if not setting.meaning]
    assert undescribed == [], "Write a docstring under each of these fields."

    keys = re.findall(r"(?m)^(?:- \*\*`|### )([\w.<>]+)", committed("settings.md"))
    assert sorted(keys) == sorted(setting.key for setting in settings)
    assert "cache_gb" in setting_names()
    assert setting_names() - {name for key in keys for name in key.split(".")} == set()


def test_every_step_and_each_of_its_settings_is_described():
    for step, fields in built_in_steps():
        description, meanings = script.read_docstring(step)
        assert description, f"Give {step.__name__} a docstring that says what it does."
        described = {name for name, meaning in meanings.items() if meaning.strip()}
        assert described == fields, f"List the settings of {step.__name__} under 'Settings:'."


def test_every_step_is_on_the_page_with_its_settings():
    entries = re.findall(r"(?m)^- \*\*`(\w+)`(.*(?:\n .*)*)", committed("steps.md"))
    listed = [(name, sorted(re.findall(r"(?m)^    - `(\w+)`", text))) for name, text in entries]
    assert ("low_pass", ["cutoff_hz", "order"]) in listed
    declared = [(step.__name__, sorted(fields)) for step, fields in built_in_steps()]
    assert sorted(listed) == sorted(declared)


def test_help_text_is_not_taken_for_markup():
    text = "Such as '0 2 * * *' or <name>_{trial}, in `a_*`. See docs/guides/data.md."
    assert script.as_markdown(text) == (
        r"Such as '0 2 \* \* \*' or &lt;name>\_{trial}, in `a_*`. "
        "See [Using your own data](../guides/data.md)."
    )


def test_wrapping_starts_no_list():
    assert script.wrap(f"{'x' * 96} to 1. Then more.").splitlines()[1] == "to 1. Then more."


def test_the_script_needs_no_pytorch():
    code = f"import runpy, sys; runpy.run_path({str(SCRIPT)!r})['pages'](); print(*sys.modules)"
    assert "torch" not in shell(sys.executable, "-c", code, cwd=CHECKOUT).stdout.split()
