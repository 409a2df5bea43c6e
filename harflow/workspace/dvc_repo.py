"""The workspace as a Git and DVC repository."""

import logging
from collections.abc import Iterator
from contextlib import chdir, closing, contextmanager, suppress
from pathlib import Path

from dvc.dvcfile import load_file
from dvc.exceptions import DvcException
from dvc.repo import Repo, lock_repo
from scmrepo.exceptions import SCMError
from scmrepo.git import Git

from harflow.core.errors import InputError, TransientError
from harflow.core.settings import Settings
from harflow.workspace.folder import PLACEHOLDER, RAW, Workspace
from harflow.workspace.outputs import Evaluated, ScoreFiles
from harflow.workspace.stages import OUTPUTS, STAGES

_GITIGNORE = [
    *("/.harflow/", "/dvc_plots/", "/mlartifacts/", "/mlflow.db*", f"/{ScoreFiles.parent}/"),
    *(f"/{RAW}/*", f"!/{RAW}/{PLACEHOLDER}"),
    *(f"/{output}" for output in OUTPUTS if output != Evaluated.metrics),
]
_DVCIGNORE = ["__pycache__", "/.harflow", "/mlartifacts"]


def initialise(root: Path) -> None:
    """Join the Git repository around the workspace, or else start one: experiments need it."""
    with _dvc_errors(root):
        if not _under_git(root):
            Git.init(str(root)).close()
        if not (root / ".dvc" / "config").exists():
            # A crash may have left the folder without its config, but then it has no cache either.
            is_bare = not (root / ".dvc" / "cache").exists()
            with (
                Repo.init(str(root), subdir=not (root / ".git").exists(), force=is_bare) as repo,
                repo.config.edit() as config,
            ):
                config["core"]["analytics"] = False
    _add_lines(root / ".gitignore", _GITIGNORE)
    _add_lines(root / ".dvcignore", _DVCIGNORE)


def commit(workspace: Workspace, settings: Settings) -> None:
    """Record what the stages wrote, as `dvc repro` would have, and any captures in data/raw."""
    root = workspace.root
    with _dvc_errors(root), chdir(root), Repo(str(root)) as repo:
        folders = workspace.data_folders(settings)
        in_raw = any(folder.resolve().is_relative_to(root / RAW) for folder in folders)
        if in_raw and workspace.has_captures(settings):
            _add_captures(repo)
        _commit_stages(repo)


def push(workspace: Workspace) -> str:
    with _dvc_errors(workspace.root), chdir(workspace.root), Repo(str(workspace.root)) as repo:
        remote = repo.config["core"].get("remote")
        if not remote:
            return "DVC has no default remote to push to"
        try:
            return f"{repo.push()} files were pushed to {remote}"
        except (DvcException, OSError) as error:
            raise TransientError(
                f"DVC cannot push to {remote}: {error}. Check the remote."
            ) from error


def _commit_stages(repo: Repo) -> None:
    """Do what `dvc commit --force` does, for harflow's stages only and in one pass.

    That command takes one stage or all, and parses and writes the whole lock file each time.
    DVC's run cache is left out, since harflow's own cache does its work.
    """
    with lock_repo(repo):
        dvc_yaml = load_file(repo, "dvc.yaml")
        stages = [dvc_yaml.stages[name] for name in STAGES]
        for stage in stages:
            stage.save(run_cache=False)
            stage.commit(relink=False)
        dvc_yaml.dump_stages(stages, update_pipeline=False)


def _add_captures(repo: Repo) -> None:
    """DVC adds no folder of which Git tracks a part, and the placeholder has done its job."""
    placeholder = Path(repo.root_dir, RAW, PLACEHOLDER)
    placeholder.unlink(missing_ok=True)
    if repo.scm.is_tracked(str(placeholder)):
        repo.scm.add(str(placeholder), update=True)
    if not repo.scm.is_tracked(str(placeholder.parent)):
        repo.add(RAW, relink=False)


def _under_git(root: Path) -> bool:
    with suppress(SCMError), closing(Git(root)) as git:
        return not git.is_ignored(str(root / "dvc.yaml"))
    return False


def _add_lines(file: Path, lines: list[str]) -> None:
    old = file.read_bytes() if file.exists() else b""
    new = [line.encode() for line in lines if line.encode() not in old.splitlines()]
    if new:
        file.write_bytes(b"\n".join([*old.splitlines(), *new, b""]))


@contextmanager
def _dvc_errors(root: Path) -> Iterator[None]:
    logging.getLogger("dvc").setLevel(logging.ERROR)
    try:
        yield
    except DvcException as error:
        raise InputError(f"DVC cannot version {root}: {error}") from error
