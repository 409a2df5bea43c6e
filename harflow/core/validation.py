"""Reading YAML and checking it, with messages that name the key."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError
from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from harflow.core.errors import InputError, suggest
from harflow.core.secrets import mask_urls
from harflow.core.text import decode

ModelT = TypeVar("ModelT", bound=BaseModel)


class StrictModel(BaseModel):
    """Settings that refuse what they do not know."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        hide_input_in_errors=True,
    )


def as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def parse_yaml(text: str, source: str) -> Any:
    try:
        return YAML(typ="safe", pure=True).load(text)
    except (YAMLError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{source}, line {mark.line + 1}" if mark else source
        problem = getattr(error, "problem", error)
        # Neither this message nor the error's context may quote a URL, which can hold a secret.
        raise InputError(mask_urls(f"{place} is not valid YAML: {problem}. Correct it.")) from None


def read_yaml(path: Path) -> dict[str, Any]:
    return parse_settings(decode(path.read_bytes()), str(path))


def parse_settings(text: str, source: str) -> dict[str, Any]:
    content = parse_yaml(text, source) or {}
    if not isinstance(content, dict):
        raise InputError(f"{source} holds no settings. Write it as 'key: value' lines.")
    return content


def validate(model: type[ModelT], content: Mapping[str, Any], where: str = "") -> ModelT:
    """`content` as a `model`, or an error about its first fault. An unknown key comes first."""
    try:
        return model.model_validate(content)
    except ValidationError as error:
        first = min(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden")
        path = [str(part) for part in first["loc"]]
        key = ".".join([where, *path] if where else path)
        if first["type"] == "extra_forbidden":
            advice = suggest(path[-1], _keys_under(model, path[:-1]))
            raise InputError(f"{key}: there is no such setting. {advice}") from error
        if first["type"] == "missing":
            raise InputError(f"{key} is missing. Give it a value.") from error
        if first["type"] == "value_error":
            raise InputError(f"{key}: {first['ctx']['error']}") from error
        value = mask_urls(repr(first["input"]))
        raise InputError(f"{key} cannot be {value}. {first['msg']}.") from error


def _keys_under(model: Any, path: list[str]) -> list[str]:
    for key in path:
        fields = getattr(model, "model_fields", None)
        model = fields[key].annotation if fields else get_args(model)[-1]
    return list(model.model_fields)
