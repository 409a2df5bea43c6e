"""Recording a run in dvc.lock, as `dvc repro` would have.

`dvc commit` would hash the inputs as they are after the run. So this takes DVC's steps itself, and
pyproject.toml bounds DVC's version.
"""

import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from dvc.dvcfile import Lockfile, load_file
from dvc.lock import LockError
from dvc.repo import Repo, lock_repo

from harflow.core.errors import is_disk_full
from harflow.core.files import write_if_changed
from harflow.workspace.config import Config
from harflow.workspace.dvc_repo import in_repo
from harflow.workspace.folder import PLACEHOLDER, RAW
from harflow.workspace.progress import console
from harflow.workspace.stages import OUTPUTS, STAGES

_PATIENCE_S = 60


class PendingLock:
    """The hashes of a run's inputs, taken now. `write` adds those of its outputs."""

    def __init__(self, config: Config) -> None:
        workspace, settings = config.workspace, config.settings
        self._root = workspace.root
        folders = [folder.resolve() for folder in workspace.data_folders(settings)]
        is_in_raw = any(folder.is_relative_to(self._root / RAW) for folder in folders)
        self._must_add_captures = is_in_raw and workspace.has_captures(settings)
        self._obstacle: str | None = None
        with in_repo(self._root), Repo(str(self._root)) as self._repo:
            stages = load_file(self._repo, "dvc.yaml").stages
            self._stages = [stages[name] for name in STAGES]
            try:
                with suppress(LockError):
                    self._add_captures()
                self._hash_dependencies(of_outputs=False)
            except OSError as error:
                if is_disk_full(error):
                    raise
                self._obstacle = f"{error.filename or 'A file'} cannot be read ({error.strerror})"

    def write(self, has_changed: bool) -> str | None:
        """Wait a while for any other DVC command. Return what stood in the way, if anything did."""
        if self._obstacle:
            return self._obstacle
        deadline = time.monotonic() + _PATIENCE_S
        with in_repo(self._root), self._repo:
            is_done = self._try_writing(has_changed)
            if not is_done:
                console.print("Waiting for another DVC command to end.")
            while not is_done and time.monotonic() < deadline:
                time.sleep(1)
                is_done = self._try_writing(has_changed)
        return None if is_done else "Another DVC command holds the repository's lock"

    def _try_writing(self, has_changed: bool) -> bool:
        """DVC's run cache is left out, since harflow's own cache does its work."""
        with suppress(LockError), lock_repo(self._repo):
            if not has_changed:
                self._add_captures()
            self._hash_dependencies(of_outputs=True)
            for stage in self._stages:
                stage.save_outs()
                stage.commit(relink=False)
            self._dump()
            return True
        return False

    def _dump(self) -> None:
        """DVC writes in place, and would refuse every later run if a crash left half a file."""
        file = self._root / "dvc.lock"
        with TemporaryDirectory() as folder:
            draft = Path(folder, file.name)
            if file.is_file():
                draft.write_bytes(file.read_bytes())
            Lockfile(self._repo, str(draft)).dump_stages(self._stages)
            write_if_changed(file, draft.read_bytes())

    def _hash_dependencies(self, of_outputs: bool) -> None:
        outputs = [self._root / name for name in OUTPUTS]
        for stage in self._stages:
            for dependency in stage.deps:
                if any(map(Path(dependency.fs_path).is_relative_to, outputs)) == of_outputs:
                    dependency.save()

    def _add_captures(self) -> None:
        """DVC adds no folder of which Git tracks a part, and the placeholder has done its job."""
        if not self._must_add_captures:
            return
        placeholder, git = self._root / RAW / PLACEHOLDER, self._repo.scm
        placeholder.unlink(missing_ok=True)
        if git.is_tracked(str(placeholder)):
            git.add(str(placeholder), update=True)
        if not git.is_tracked(str(placeholder.parent)):
            self._repo.add(RAW, relink=False)
        self._must_add_captures = False
