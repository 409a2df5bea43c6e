"""Methods as data: one YAML file each."""

from collections.abc import Collection, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

from harflow.core.errors import InputError, suggest
from harflow.core.settings import InputPaths, Recipe, Settings, overlay
from harflow.core.step_versions import unversioned_steps
from harflow.core.text import decode
from harflow.core.validation import parse_settings, read_yaml, validate
from harflow.recipes.experiments import Paper

BUILT_IN = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.yaml"))}
_PAPER = "paper"
# What each revision of a built-in method changed, from the second on. A rerun tells its user.
METHOD_CHANGES = {
    "auto": [
        "it ignores the still periods around a clip's activity, and has more curves and statistics"
    ],
    "multisensory": [
        "it ignores the still periods around a clip's activity",
        "its range-Doppler features are computed from the integrated map",
    ],
    "falldefi": ["its entropy and fractal dimension no longer depend on an event's duration"],
    "gait": ["its networks train for longer on little data, and see how fast a range changes"],
    "gesture": ["it standardises the bracelet over all of a person's recordings"],
    "wiwehar": ["its sums no longer depend on where a file ends"],
}


def revisions(settings: Settings) -> list[str]:
    """What has changed in a method. A user's recipe file changes with its corrected steps."""
    if settings.recipe in BUILT_IN:
        return METHOD_CHANGES.get(settings.recipe, [])
    names = ", ".join(sorted({name for name, _ in unversioned_steps(settings)}))
    change = f"these steps have a corrected version, and version 1 is the old one: {names}"
    return [change] if names else []


def find_recipe(recipe: str, folder: Path) -> Path:
    """Find the file of a built-in recipe, or of the user's own, named from `folder`."""
    path = BUILT_IN.get(recipe, folder / recipe)
    if not path.is_file():
        raise InputError(
            f"recipe: '{recipe}' is neither built in nor a file. {suggest(recipe, BUILT_IN)}"
        )
    return path


def read_recipe(path: Path) -> Recipe:
    """Read the method. The experiments of its paper are no settings of a run."""
    content = {
        key: value for key, value in _parsed(path, path.read_bytes()).items() if key != _PAPER
    }
    try:
        return validate(Recipe, content)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def read_paper(recipe: str, only: Collection[str] = ()) -> Paper:
    """Read a recipe's experiments: all of them, or `only` the named ones and rows."""
    path = find_recipe(recipe, Path())
    content = read_yaml(path).get(_PAPER)
    if content is None:
        papers = [name for name, file in BUILT_IN.items() if _PAPER in read_yaml(file)]
        raise InputError(
            f"The recipe {recipe} lists no experiments. Name one of {', '.join(papers)}."
        )
    try:
        paper = validate(Paper, content, _PAPER)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return paper.only(only) if only else paper


@lru_cache(maxsize=16)
def _parsed(path: Path, content: bytes) -> dict[str, Any]:
    """A reproduction resolves its recipe for every point of every curve, and YAML is slow."""
    return parse_settings(decode(content), str(path))


def recipes_for(kinds: Collection[str]) -> list[str]:
    """The built-in recipes that can use one of these kinds of stream."""
    return [name for name, path in BUILT_IN.items() if set(read_recipe(path).denoise) & set(kinds)]


def resolve(params: Mapping[str, Any], folder: Path) -> Settings:
    """Lay a workspace's parameters over its recipe, and check the result."""
    paths = validate(
        InputPaths, {key: params[key] for key in InputPaths.model_fields if key in params}
    )
    recipe = read_recipe(find_recipe(paths.recipe, folder))
    return validate(Settings, overlay(recipe.model_dump(), params))
