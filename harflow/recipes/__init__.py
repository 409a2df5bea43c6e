"""Methods as data: one YAML file each."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from harflow.core.errors import InputError, suggest
from harflow.core.settings import InputPaths, Recipe, Settings, overlay
from harflow.core.validation import read_yaml, validate

BUILT_IN = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.yaml"))}
# What each revision of a built-in method changed, from the second on. A rerun tells its user.
METHOD_CHANGES = {
    "auto": ["it ignores the rest around a clip's activity, and has more curves and statistics"],
    "multisensory": ["it ignores the rest around a clip's activity"],
}


def revision(recipe: str) -> int:
    return 1 + len(METHOD_CHANGES.get(recipe, []))


def find_recipe(recipe: str, folder: Path) -> Path:
    """Find the file of a built-in recipe, or of the user's own, named from `folder`."""
    path = BUILT_IN.get(recipe, folder / recipe)
    if not path.is_file():
        raise InputError(
            f"recipe: '{recipe}' is neither built in nor a file. {suggest(recipe, BUILT_IN)}"
        )
    return path


def read_recipe(path: Path) -> Recipe:
    content = read_yaml(path)
    try:
        return validate(Recipe, content)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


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
