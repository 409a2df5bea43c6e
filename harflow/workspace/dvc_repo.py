"""The workspace as a Git and DVC repository."""

import logging
from collections.abc import Iterator
from contextlib import chdir, closing, contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path

from dvc.exceptions import DvcException
from dvc.repo import Repo
from scmrepo.exceptions import SCMError
from scmrepo.git import Git

from harflow.core.errors import InputError, TransientError, missing_extra
from harflow.core.files import write_if_changed
from harflow.core.secrets import mask_address, mask_secrets
from harflow.workspace.folder import PLACEHOLDER, RAW, Workspace
from harflow.workspace.outputs import Evaluated, PaperFiles, ScoreFiles
from harflow.workspace.stages import OUTPUTS

_GITIGNORE = [
    *("/.harflow/", "/dvc_plots/", "/mlartifacts/", "/mlflow.db*", f"/{ScoreFiles.parent}/"),
    *(f"/{PaperFiles.page}", f"/{PaperFiles.figures}"),
    *(f"/{RAW}/*", f"!/{RAW}/{PLACEHOLDER}"),
    *(f"/{output}" for output in OUTPUTS if output != Evaluated.metrics),
]
_DVCIGNORE = ["__pycache__", "/.harflow", "/mlartifacts"]


def initialise(root: Path) -> None:
    """Join the Git repository around the workspace, or else start one: experiments need it."""
    with in_repo(root):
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


def push(workspace: Workspace) -> str:
    with in_repo(workspace.root), Repo(str(workspace.root)) as repo:
        remote = repo.config["core"].get("remote")
        if not remote:
            return "DVC has no default remote to push to"
        url = repo.config["remote"].get(remote, {}).get("url", "")
        if url.startswith("s3:") and not find_spec("dvc_s3"):
            raise missing_extra(f"DVC's remote {remote} needs dvc-s3", "s3")
        try:
            return f"{repo.push()} files were pushed to {remote}"
        except Exception as error:  # Each kind of remote has errors of its own.
            cause = mask_secrets(str(error), url)
            raise TransientError(
                f"DVC cannot push to {remote}: {cause}. Check the remote."
            ) from None


def remotes(workspace: Workspace) -> list[str]:
    if not (workspace.root / ".dvc").is_dir():
        return []
    with in_repo(workspace.root), Repo(str(workspace.root)) as repo:
        return [
            f"{name} ({mask_address(remote['url'])})"
            for name, remote in repo.config["remote"].items()
        ]


@contextmanager
def in_repo(root: Path) -> Iterator[None]:
    """Work in the workspace's folder, as DVC expects, and make its errors the user's to mend."""
    logging.getLogger("dvc").setLevel(logging.ERROR)
    try:
        with chdir(root):
            yield
    except DvcException as error:
        raise InputError(f"DVC cannot version {root}: {error}") from error


def _under_git(root: Path) -> bool:
    with suppress(SCMError), closing(Git(root)) as git:
        return not git.is_ignored(str(root / "dvc.yaml"))
    return False


def _add_lines(file: Path, lines: list[str]) -> None:
    old = file.read_bytes() if file.exists() else b""
    new = [line.encode() for line in lines if line.encode() not in old.splitlines()]
    if new:
        write_if_changed(file, b"\n".join([*old.splitlines(), *new, b""]))
