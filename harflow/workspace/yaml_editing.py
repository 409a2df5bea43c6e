"""Changing a YAML file of the user's, with its comments and its order kept."""

from io import StringIO
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from harflow.core.text import decode
from harflow.core.validation import read_yaml


def load_editable(yaml: YAML, file: Path, default: str) -> Any:
    """Load the file, or `default` if it is absent or empty. A faulty file is an error."""
    has_content = file.is_file() and read_yaml(file)
    return yaml.load(decode(file.read_bytes()) if has_content else default)


def as_text(yaml: YAML, content: Any) -> str:
    text = StringIO()
    yaml.dump(content, text)
    return text.getvalue()
