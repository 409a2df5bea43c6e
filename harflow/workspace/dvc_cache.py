"""DVC's local cache, which has a file for each content, named by its MD5.

DVC can delete all that Git no longer names, but not single objects. A test holds this module to the
layout that DVC documents.
"""

import json
import re
import stat
from collections.abc import Iterable
from dataclasses import dataclass, replace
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
    If it `may_be_shared` with other studies, `only` can narrow it to one study's objects.
    """

    folder: Path
    is_linked_to: bool = False
    may_be_shared: bool = False
    only: frozenset[str] | None = None

    @classmethod
    def of(cls, workspace: Workspace) -> Self:
        if not (workspace.root / ".dvc").is_dir():
            return cls(workspace.root / ".dvc/cache/files/md5")
        with in_repo(workspace.root), Repo(str(workspace.root)) as repo:
            folder = Path(repo.cache.local.path)
            is_linked_to = "symlink" in repo.config["cache"].get("type", [])
        is_inside = folder.resolve().is_relative_to(workspace.root.resolve())
        return cls(folder, is_linked_to, may_be_shared=not is_inside)

    def named_in(self, texts: Iterable[str]) -> Self:
        """Narrow it to what these texts of dvc.lock or .dvc files name."""
        hashes = {md5 for text in texts for md5 in re.findall(r"\bmd5: '?([\w.]+)", text)}
        return replace(self, only=frozenset(self._with_their_files(hashes)))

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
        return self._with_their_files(hashes)

    def remove(self, objects: Iterable[str]) -> None:
        """Listings go last, so that what a crash leaves can still be found."""
        for md5 in sorted(objects, key=lambda md5: md5.endswith(_LISTING)):
            file = self.path(md5)
            try:
                file.unlink(missing_ok=True)
            except PermissionError:  # DVC makes it read-only, and then Windows does not delete it.
                file.chmod(stat.S_IWRITE)
                file.unlink()

    def _with_their_files(self, hashes: set[str]) -> set[str]:
        return hashes.union(*(self.listing(md5).values() for md5 in hashes))

    def _objects(self) -> set[str]:
        objects = {file.parent.name + file.name for file in self.folder.glob("??/*")}
        return objects if self.only is None else objects & self.only
