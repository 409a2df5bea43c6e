"""A folder with params.yaml, dvc.yaml, data/, reports/ and the MLflow store."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from harflow.core.errors import InputError
from harflow.core.runtime_settings import OperationalSettings
from harflow.core.settings import InputPaths, Settings
from harflow.core.steps import load_plugins
from harflow.core.validation import ModelT, read_yaml, validate
from harflow.recipes import resolve
from harflow.workspace.files import is_empty

RAW = InputPaths().data
PLACEHOLDER = ".gitkeep"


@dataclass(frozen=True)
class Workspace:
    """`home` keeps the cache and MLflow. It differs from `root` only in DVC's temporary copies."""

    root: Path
    home: Path

    @classmethod
    def at(cls, folder: Path) -> "Workspace":
        return cls(folder.resolve(), folder.resolve())

    @property
    def params_file(self) -> Path:
        return self.root / "params.yaml"

    @property
    def scratch(self) -> Path:
        """What can be deleted at no cost but time."""
        return self.home / ".harflow"

    def settings(self, params: Mapping[str, Any] | None = None) -> Settings:
        """What these parameters, or else params.yaml, stand for, with their plugins loaded."""
        if params is None:
            self.check_exists()
            params = read_yaml(self.params_file)
        settings = resolve(params, self.root)
        load_plugins(self.plugins(settings))
        return settings

    def load_plugins(self) -> None:
        """For work that needs no other setting. Outside a workspace there are none."""
        load_plugins(self.plugins(self.origins()))

    def origins(self) -> InputPaths:
        return self._part(InputPaths)

    def operation(self) -> OperationalSettings:
        return self._part(OperationalSettings)

    def _part(self, part: type[ModelT]) -> ModelT:
        params = read_yaml(self.params_file) if self.params_file.is_file() else {}
        return validate(part, {key: params[key] for key in part.model_fields if params.get(key)})

    def check_exists(self) -> None:
        if not self.params_file.is_file():
            raise InputError(
                f"{self.root} is no workspace: it has no params.yaml. Name one with --workspace, "
                "or start one with `harflow run`."
            )

    def plugins(self, settings: InputPaths) -> list[Path]:
        return [self.root / plugin for plugin in settings.plugins]

    def has_captures(self, settings: Settings) -> bool:
        """False only while `data` is at its default, and nothing has been put there."""
        if Path(settings.data) != Path(RAW) or (self.root / f"{RAW}.dvc").exists():
            return True
        return not is_empty(self.root / RAW)

    def name_of(self, path: Path) -> str:
        """A path as params.yaml holds it: relative if it moves with the workspace."""
        path = path.resolve()
        return (path.relative_to(self.root) if path.is_relative_to(self.root) else path).as_posix()

    @contextmanager
    def locked(self, patience_s: float = 0) -> Iterator[None]:
        try:
            lock = FileLock(self.root / ".harflow" / "lock").acquire(timeout=patience_s)
        except Timeout as error:
            raise InputError(
                f"{self.root} is busy with another run. Wait for it, or use another --workspace."
            ) from error
        with lock:
            yield
