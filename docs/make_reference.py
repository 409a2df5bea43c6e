"""Write the reference of commands, settings and steps from the code.

Run `python docs/make_reference.py` after changing a command's help, a setting or a step.
"""

import ast
import inspect
import json
import re
import textwrap
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args, get_origin

import typer.main
from pydantic import BaseModel
from pydantic.fields import FieldInfo

from harflow.cli import app
from harflow.core import steps
from harflow.core.settings import DERIVED_KINDS, KINDS, Recipe, Settings, StepsByKind

FOLDER = Path(__file__).parent / "reference"
NOTICE = "<!-- Written by docs/make_reference.py from the code. Do not edit: run that script. -->"

COMMANDS_INTRO = """\
# Commands

This page lists every `harflow` command with its arguments and options. For example, these two
commands train a model on a folder of labelled capture files, and use it on a new file:

```sh
harflow run --data captures --workspace study
harflow predict new.csv --workspace study
```

`harflow COMMAND --help` prints the same help in a terminal. If you are new to harflow, start with
the [tutorial](../tutorial.md)."""

SETTINGS_INTRO = """\
# Settings

This page lists every key that you can set in a workspace's `params.yaml` or in a recipe. A dot in
a key stands for one level of nesting, so `--set evaluate.protocol=subject_kfold` writes:

```yaml
evaluate:
  protocol: subject_kfold
```

Paths are relative to the workspace, which is the folder that holds `params.yaml`. A key that ends
in `_s` is in seconds. To change settings, see [Customising a run](../guides/customising.md)."""

RECIPE_INTRO = """\
A recipe is the method: how signals are processed, and which models are trained. You can override
any of its keys in `params.yaml`. The defaults below apply only where the recipe gives no value.
[Steps](steps.md) lists the steps that these keys can name. A recipe file may also have a `paper`
section, which lists the experiments for [`harflow reproduce`](../guides/reproduce.md).

A stream is one quantity from one sensor, such as `wrist.acc`, and `<kind>` stands for its last
part. Capture files give the kinds {read} (see [Formats](formats.md)). The steps under `combine`
make the kinds {derived}. A clip is a recording with one label, and an annotated recording has
labels for stretches of time."""

STEPS_INTRO = """\
# Steps

A recipe is built from steps, such as filters, features and classifiers. This page lists every
built-in step with its settings. For example, this part of a recipe filters the magnitude of each
accelerometer, and computes two features from it:

```yaml
denoise:
  acc:
    magnitude:
    low_pass: {cutoff_hz: 5}
extract:
  acc:
    rms:
    spectral_peaks: {count: 3}
```

The end of a setting's name gives its unit, such as `_s`, `_hz` or `_m`. A step that has been
corrected has a `version`: new runs use the latest, a stored model keeps the version that it was
trained with, and `version: 1` repeats an older run. [Settings](settings.md) explains the keys
of a recipe, and [Customising a run](../guides/customising.md) shows how to add your own steps.

Each step has a role, which decides where in a recipe it goes:"""

# The title and the introduction of each role's section.
ROLES: dict[steps.Role, tuple[str, str]] = {
    "denoise": (
        "Denoising",
        "These steps go under `denoise.<kind>`. Each cleans or transforms one stream, such as "
        "`wrist.acc`, and passes it to the next. A curve is a channel that a step derives.",
    ),
    "combine": (
        "Combining streams",
        "These steps go under `combine`, and make new streams from the denoised ones.",
    ),
    "segment": (
        "Segmenting",
        "These steps go under `segment.<kind>`, and find the part of a clip (a recording with one "
        "label) that features are computed from. A detector finds any number of events, so it "
        "also cuts annotated recordings, in place of sliding windows.",
    ),
    "trigger": (
        "Fall triggers",
        "These steps go under `candidates.trigger.<kind>`. They propose the moments at which "
        "someone may have fallen, for the [fall detector](../methods/falls.md) to classify.",
    ),
    "extract": (
        "Features of a window or clip",
        "These steps go under `extract.<kind>`. Most are computed for each channel, and give "
        "columns such as `wrist.acc.magnitude.rms`. A step that takes a whole stream has no "
        "channel in its name, as in `radar.doppler.centroid.std`. Sums and counts are scaled to "
        "3 s unless the segment's length is that of the activity, so that they do not reveal the "
        "length of a file.",
    ),
    "frame": (
        "Features of frames",
        "These steps go under `frames.features.<kind>`. They give values for each short frame of "
        "a recording, for models that read a sequence.",
    ),
    "model": ("Models", "These steps go under `train.models.<name>`."),
}


class Group(NamedTuple):
    """The steps of a role that are defined in these modules, or in these packages."""

    title: str
    modules: str
    intro: str = ""


# A role that is not listed has so few steps that they form one list.
GROUPS: dict[steps.Role, list[Group]] = {
    "denoise": [
        Group("Filters and resampling", "filters curves rest wavelets"),
        Group("Worn sensors", "inertial_curves triggers"),
        Group("Wi-Fi CSI", "csi csi_curves phase_difference"),
        Group("Spectrograms", "doppler pca_spectrogram burst_detection"),
        Group("Radar", "radar radar_curves"),
    ],
    "extract": [
        Group("Amplitude", "amplitude"),
        Group("Change between samples", "change"),
        Group("Spread and correlation", "spread"),
        Group("Spectrum and rhythm", "periodicity"),
        Group(
            "Radar spectrograms",
            "micro_doppler transforms range_doppler",
            "These features take a whole spectrogram. The four moments are the mean, standard "
            "deviation, skewness and kurtosis.",
        ),
        Group("Wi-Fi events", "events motion_end", "These features describe a detected event."),
    ],
    "model": [
        Group("Preparing features", "transformers", "These steps go in `prepare`."),
        Group(
            "Selecting features",
            "selection",
            "A selector goes in `prepare`, after `standardise`. All but `fisher_score` use at "
            "most 2,000 training rows by default, taken evenly from each class.",
        ),
        Group(
            "Classifiers",
            "classifiers",
            "Name one as the `classifier`, and give values for its settings in `grid`.",
        ),
        Group(
            "Classifiers of frames and candidates",
            "sequence transfer detector",
            "These classifiers take no `prepare`, and only one value for each setting in `grid`. "
            "All but `candidate_ridge` need `reads: frames`.",
        ),
        Group(
            "Fusing decisions",
            "fusion",
            "These rules go in `fusion`, and combine the predictions of one classifier per "
            "sensor. A rule learns only from probabilities for subjects that the classifier was "
            "not trained on. A sensor that a recording lacks has no say in that recording.",
        ),
    ],
}


# Markdown


def wrap(markdown: str, first: str = "", later: str = "") -> str:
    """Wrap a paragraph at 100 columns. No line may start with what would begin a list."""
    glued = re.sub(r" (?=(\d+[.)]|[-+>#]) )", "\0", " ".join(markdown.split()))
    wrapper = textwrap.TextWrapper(100, first, later, break_long_words=False)
    wrapper.break_on_hyphens = False
    return wrapper.fill(glued).replace("\0", " ")


def as_markdown(text: str) -> str:
    """Escape plain text outside its backticks, and link the pages that it names."""
    parts = re.split(r"(`[^`]*`)", text)
    for index in range(0, len(parts), 2):
        escaped = re.sub(r"\*|\b_|_\b", r"\\\g<0>", parts[index]).replace("<", "&lt;")
        parts[index] = re.sub(r"docs/([\w/-]+\.md)", link_to_page, escaped)
    return "".join(parts)


def link_to_page(name: re.Match[str]) -> str:
    title = (FOLDER.parent / name[1]).read_text("utf-8").partition("\n")[0].removeprefix("# ")
    return f"[{title}](../{name[1]})"


def bullet(name: str, note: str, meaning: str, indent: str = "") -> str:
    label = f"{name} ({note})" if note else name
    text = f"{label}: {as_markdown(meaning)}" if meaning else label
    return wrap(text, f"{indent}- ", f"{indent}  ")


def listed(values: Iterable[object]) -> str:
    *others, last = (f"`{value}`" for value in values)
    return f"{', '.join(others)} and {last}" if others else last


def link_to(heading: str) -> str:
    return f"[{heading}](#{heading.lower().replace(' ', '-')})"


# Commands


def commands_page() -> Iterator[str]:
    group: Any = typer.main.get_command(app)
    panels: dict[str, list[Any]] = {}
    for command in group.commands.values():
        if not command.hidden:
            panels.setdefault(command.rich_help_panel or "Other commands", []).append(command)
    yield COMMANDS_INTRO
    yield "\n".join(
        wrap(f"{panel}: {', '.join(link_to(command.name) for command in commands)}", "- ", "  ")
        for panel, commands in panels.items()
    )
    for panel, commands in panels.items():
        yield f"## {panel}"
        for command in commands:
            yield from command_section(command)


def command_section(command: Any) -> Iterator[str]:
    parameters = [parameter for parameter in command.params if not parameter.hidden]
    usage = [f"harflow {command.name}"]
    usage += [spelling(p) for p in parameters if p.required or p.param_type_name == "argument"]
    if len(usage) <= len(parameters):
        usage.append("[OPTIONS]")
    yield f"### {command.name}"
    yield f"```text\n{' '.join(usage)}\n```"
    yield from help_paragraphs(command.help)
    if parameters:
        yield "\n".join(map(parameter_bullet, parameters))
    yield from help_paragraphs(command.epilog)


def help_paragraphs(text: str | None) -> Iterator[str]:
    """A paragraph that is indented, or starts with a command, is an example."""
    for paragraph in filter(None, inspect.cleandoc(text or "").split("\n\n")):
        if re.match(r" |harflow \w+ .*[^.]$", paragraph):
            yield f"```sh\n{textwrap.dedent(paragraph)}\n```"
        else:
            yield wrap(as_markdown(paragraph))


def spelling(parameter: Any) -> str:
    """How an argument or option is typed, such as `--data DIR`."""
    placeholder = str(parameter.metavar or parameter.name.upper())
    if parameter.param_type_name == "argument":
        return placeholder if parameter.required else f"[{placeholder}]"
    names = " / ".join([*parameter.opts, *parameter.secondary_opts])
    return names if parameter.is_flag else f"{names} {placeholder}"


def parameter_bullet(parameter: Any) -> str:
    note = ""
    if parameter.required:
        note = "required"
    elif isinstance(parameter.show_default, str):
        note = f"default: {parameter.show_default}"
    elif parameter.show_default and parameter.default:
        note = f"default `{parameter.default}`"
    return bullet(f"`{spelling(parameter)}`", note, parameter.help or "")


# Settings


class Setting(NamedTuple):
    key: str
    field: FieldInfo
    meaning: str
    children: list["Setting"]


def field_docstrings(model: type[BaseModel]) -> dict[str, str]:
    """Read the string under each field from the source, so that harflow itself need not."""
    docstrings = {}
    for base in reversed(model.__mro__):
        if base.__module__.startswith("harflow."):
            (definition,) = ast.parse(inspect.getsource(base)).body
            for pair in pairwise(ast.iter_child_nodes(definition)):
                match pair:
                    case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                        docstrings[name] = " ".join(text.split())
    return docstrings


def read_settings(model: type[BaseModel], prefix: str = "") -> list[Setting]:
    docstrings = field_docstrings(model)
    settings = []
    for name, field in model.model_fields.items():
        key = prefix + name
        content: Any = field.annotation
        if content == get_args(StepsByKind)[0]:
            key += ".<kind>"
        elif get_origin(content) is dict and is_model(get_args(content)[1]):
            key += ".<name>"
            content = get_args(content)[1]
        children = read_settings(content, f"{key}.") if is_model(content) else []
        settings.append(Setting(key, field, docstrings.get(name, ""), children))
    return settings


def is_model(annotation: Any) -> bool:
    return hasattr(annotation, "model_fields")


def as_yaml(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(as_yaml, value))}]"
    if isinstance(value, float):
        return f"{value:g}".replace("e+0", "e")
    return value if isinstance(value, str) and value[:1].isalpha() else json.dumps(value)


def field_bullet(name: str, field: FieldInfo, meaning: str, indent: str = "") -> str:
    default = field.get_default(call_default_factory=True)
    note = "required" if field.is_required() else f"default `{as_yaml(default)}`"
    is_list = get_origin(field.annotation) is list
    item = get_args(field.annotation)[0] if is_list else field.annotation
    if get_origin(item) is Literal:
        note += f"; choose from {listed(get_args(item))}"
    return bullet(name, note, meaning, indent)


def setting_bullets(settings: list[Setting]) -> Iterator[str]:
    for key, field, meaning, children in settings:
        if children:
            yield bullet(f"**`{key}`**", "", meaning)
            yield from setting_bullets(children)
        else:
            yield field_bullet(f"**`{key}`**", field, meaning)


def settings_sections(settings: list[Setting]) -> Iterator[str]:
    yield "\n".join(setting_bullets([setting for setting in settings if not setting.children]))
    for section in settings:
        if section.children:
            yield f"### {section.key}"
            yield wrap(as_markdown(section.meaning))
            yield "\n".join(setting_bullets(section.children))


def settings_page() -> Iterator[str]:
    recipe = read_settings(Recipe)
    recipe_keys = {setting.key for setting in recipe}
    others = [setting for setting in read_settings(Settings) if setting.key not in recipe_keys]
    read = listed([kind for kind in KINDS if kind not in DERIVED_KINDS])
    recipe_intro = RECIPE_INTRO.format(read=read, derived=listed(DERIVED_KINDS))
    yield SETTINGS_INTRO
    yield "## Keys of a workspace"
    yield "These keys go in `params.yaml`, and stay as they are when you switch recipes."
    yield from settings_sections(others)
    yield "## Keys of a recipe"
    yield from map(wrap, recipe_intro.split("\n\n"))
    yield from settings_sections(recipe)


# Steps


def read_docstring(step: steps.Step) -> tuple[str, dict[str, str]]:
    """Split a step's docstring into what the step does, and the meaning of each setting."""
    description, _, section = (inspect.getdoc(step) or "").partition("\nSettings:")
    parts = re.split(r"\n {4}(\w+): ", section)
    return description, dict(zip(parts[1::2], parts[2::2], strict=True))


def step_bullets(step: steps.Step, role: steps.Role) -> Iterator[str]:
    description, meanings = read_docstring(step)
    yield bullet(f"**`{step.__name__}`**", "", description)
    for name, field in steps._settings_model(step, role).model_fields.items():
        yield field_bullet(f"`{name}`", field, meanings.get(name, ""), indent="    ")


def step_list(members: list[steps.Step], role: steps.Role) -> str:
    return "\n".join(line for step in members for line in step_bullets(step, role))


def group_of(step: steps.Step, role: steps.Role) -> Group:
    module = step.__module__.split(".")[2]
    for group in GROUPS[role]:
        if module in group.modules.split():
            return group
    raise LookupError(f"Add '{module}' to a group of the role {role} in docs/make_reference.py.")


def steps_page() -> Iterator[str]:
    yield STEPS_INTRO
    yield "\n".join(f"- `{role}`: {link_to(title)}" for role, (title, _) in ROLES.items())
    for role, (title, intro) in ROLES.items():
        by_name = sorted(steps.registered(role).items())
        built_in = [step for _, step in by_name if steps.is_built_in(step)]
        yield f"## {title}"
        yield wrap(intro)
        if role not in GROUPS:
            yield step_list(built_in, role)
        for group in GROUPS.get(role, []):
            yield f"### {group.title}"
            yield wrap(group.intro)
            yield step_list([step for step in built_in if group_of(step, role) == group], role)


def pages() -> dict[str, str]:
    """The text of each page, by its file name."""
    blocks = {"commands": commands_page(), "settings": settings_page(), "steps": steps_page()}
    return {
        f"{name}.md": "\n\n".join([NOTICE, *filter(None, page)]) + "\n"
        for name, page in blocks.items()
    }


if __name__ == "__main__":
    for file_name, page_text in pages().items():
        (FOLDER / file_name).write_text(page_text, encoding="utf-8", newline="\n")
