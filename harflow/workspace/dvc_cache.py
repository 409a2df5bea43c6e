"""DVC's local cache, which has a file for each content, named by its MD5.

DVC can delete all that Git no longer names, but not single objects. A test holds this module to the
layout that DVC documents.
"""

import json
import stat
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from dvc.repo import Repo

from harflow.core.validation import parse_settings
from harflow.workspace.dvc_repo import in_repo
from harflow.workspace.folder import Workspace
from harflow.workspace.stages import STAGES

_LISTING = ".dir"


@dataclass(frozen=True)
class DvcCache:
    """A folder is an object too: a listing, with the MD5 of each of its files.

    It `is_linked_to` if DVC is set to replace the workspace's files by symbolic links into it.
    """

    folder: Path
    is_linked_to: bool = False

    @classmethod
    def of(cls, workspace: Workspace) -> Self:
        if not (workspace.root / ".dvc").is_dir():
            return cls(workspace.root / ".dvc/cache/files/md5")
        with in_repo(workspace.root), Repo(str(workspace.root)) as repo:
            return cls(
                Path(repo.cache.local.path), "symlink" in repo.config["cache"].get("type", [])
            )

    def path(self, md5: str) -> Path:
        return self.folder / md5[:2] / md5[2:]

    def files(self) -> set[str]:
        return {md5 for md5 in self._objects() if not md5.endswith(_LISTING)}

    def listings(self) -> dict[str, dict[str, str]]:
        return {md5: self.listing(md5) for md5 in self._objects() if md5.endswith(_LISTING)}

    def listing(self, md5: str) -> dict[str, str]:
        """Each file of a folder with its MD5. There are none for any other object."""
        if not (md5.endswith(_LISTING) and self.path(md5).is_file()):
            return {}
        return {row["relpath"]: row["md5"] for row in json.loads(self.path(md5).read_bytes())}

    def outputs(self, lock_text: str) -> set[str]:
        """The objects behind the outputs of harflow's stages in this text of a dvc.lock."""
        stages = parse_settings(lock_text, "dvc.lock").get("stages", {})
        hashes = {out["md5"] for name in STAGES for out in stages.get(name, {}).get("outs", [])}
        return hashes.union(*(self.listing(md5).values() for md5 in hashes))

    def remove(self, objects: Iterable[str]) -> None:
        """Listings go last, so that what a crash leaves can still be found."""
        for md5 in sorted(objects, key=lambda md5: md5.endswith(_LISTING)):
            file = self.path(md5)
            try:
                file.unlink(missing_ok=True)
            except PermissionError:  # DVC makes it read-only, and then Windows does not delete it.
                file.chmod(stat.S_IWRITE)
                file.unlink()

    def _objects(self) -> Iterator[str]:
        return (file.parent.name + file.name for file in self.folder.glob("??/*"))
