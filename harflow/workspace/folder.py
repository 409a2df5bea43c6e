"""A folder with params.yaml, dvc.yaml, data/, reports/ and the MLflow store."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout

from harflow.core.errors import InputError
from harflow.core.files import is_empty
from harflow.core.plugins import Plugins
from harflow.core.runtime_settings import OperationalSettings
from harflow.core.settings import DEFAULT_DATA, InputPaths, Settings
from harflow.core.text import decode
from harflow.core.validation import ModelT, read_yaml, validate

RAW = DEFAULT_DATA
PLACEHOLDER = ".gitkeep"


@dataclass(frozen=True)
class Workspace:
    """`home` keeps the cache and MLflow. It differs from `root` only in DVC's temporary copies."""

    root: Path
    home: Path

    @classmethod
    def at(cls, folder: Path) -> Self:
        return cls(folder.resolve(), folder.resolve())

    @property
    def params_file(self) -> Path:
        return self.root / "params.yaml"

    @property
    def scratch(self) -> Path:
        """The folder that can be deleted at no cost but time."""
        return self.home / ".harflow"

    @property
    def cache_folder(self) -> Path:
        return self.scratch / "cache"

    @property
    def stages_scratch(self) -> Path:
        """Where the stages write while `harflow reproduce` or `harflow sweep` runs."""
        return self.scratch / "stages"

    def params_text(self) -> str:
        self.check_exists()
        return decode(self.params_file.read_bytes())

    def input_paths(self) -> InputPaths:
        return self._some_settings(InputPaths)

    def operational_settings(self) -> OperationalSettings:
        return self._some_settings(OperationalSettings)

    def _some_settings(self, part: type[ModelT]) -> ModelT:
        """Read a part of params.yaml that needs no recipe. Outside a workspace, its defaults."""
        params = read_yaml(self.params_file) if self.params_file.is_file() else {}
        return validate(part, {key: params[key] for key in part.model_fields if params.get(key)})

    def check_exists(self) -> None:
        if not self.params_file.is_file():
            raise InputError(
                f"{self.root} is no workspace: it has no params.yaml. Name one with --workspace, "
                "or start one with `harflow run`."
            )

    def plugins(self, paths: InputPaths) -> Plugins:
        plugins = Plugins.read(self.root / name for name in paths.plugins)
        for plugin in plugins.files:
            # MLflow imports a logged model's plugins under their plain names.
            module = find_spec(plugin.name)
            if module and module.origin != str(plugin.path):
                raise InputError(
                    f"plugins: {plugin.path} would hide the module {plugin.name}. Rename it."
                )
        return plugins

    def data_folders(self, settings: Settings) -> list[Path]:
        return [self.root / folder for folder in settings.data_folders]

    def has_captures(self, settings: Settings) -> bool:
        """False only while `data` is at its default, and nothing has been put there."""
        if self.data_folders(settings) != [self.root / RAW] or (self.root / f"{RAW}.dvc").exists():
            return True
        return not is_empty(self.root / RAW)

    def relative_name(self, path: Path) -> str:
        """Write an absolute path as a workspace's files hold it: relative if it lies within."""
        return (path.relative_to(self.root) if path.is_relative_to(self.root) else path).as_posix()

    @contextmanager
    def locked(self, timeout_s: float = 0) -> Iterator[None]:
        try:
            lock = FileLock(self.root / ".harflow" / "lock").acquire(timeout=timeout_s)
        except Timeout as error:
            raise InputError(
                f"{self.root} is busy with another run. Wait for it, or use another --workspace."
            ) from error
        with lock:
            yield
