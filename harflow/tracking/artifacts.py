"""The files of a run or a logged model, by their location, which a deleted run has too."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

from harflow.tracking.errors import store_errors
from harflow.tracking.store import Store


class Artifacts:
    """MLflow's client can delete no file, so this uses its interface for stores of artifacts."""

    def __init__(self, store: Store, location: str) -> None:
        self._uri = store.uri
        with store_errors(self._uri):
            self._repository = get_artifact_repository(location, tracking_uri=store.uri)

    def names(self, folder: str | None = None) -> list[str]:
        """List the files in the folder, and in all below it."""
        with store_errors(self._uri):
            entries = self._repository.list_artifacts(folder)
        nested = (self.names(entry.path) if entry.is_dir else [entry.path] for entry in entries)
        return [name for names in nested for name in names]

    @contextmanager
    def fetched(self, name: str) -> Iterator[Path]:
        with TemporaryDirectory() as folder:
            with store_errors(self._uri):
                file = self._repository.download_artifacts(name, folder)
            yield Path(file)

    def read(self, name: str) -> bytes:
        with self.fetched(name) as file:
            return file.read_bytes()

    def write(self, name: str, content: bytes) -> None:
        folder, _, file_name = name.rpartition("/")
        with TemporaryDirectory() as scratch, store_errors(self._uri):
            Path(scratch, file_name).write_bytes(content)
            self._repository.log_artifact(str(Path(scratch, file_name)), folder or None)

    def delete(self, name: str) -> None:
        with store_errors(self._uri):
            self._repository.delete_artifacts(name)

    def delete_all(self) -> None:
        for name in {name.partition("/")[0] for name in self.names()}:
            self.delete(name)
