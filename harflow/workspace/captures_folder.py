"""Where a workspace's captures are. One that has none gets simulated ones."""

import shutil
from pathlib import Path
from tempfile import mkdtemp

from harflow.core.plugins import Plugins
from harflow.recipes import find_recipe, read_recipe
from harflow.workspace.config import Config
from harflow.workspace.fingerprints import Code, Fingerprints
from harflow.workspace.progress import console


def captures_folders(config: Config) -> list[Path]:
    """Return the user's folders, or else simulate one, once for each version of the simulator."""
    workspace, settings = config.workspace, config.settings
    if workspace.has_captures(settings):
        return workspace.data_folders(settings)
    kinds = list(read_recipe(find_recipe(settings.recipe, workspace.root)).denoise)
    simulator = Code.loaded(["harflow/simulate", "harflow/core"], Plugins()).version
    folder = (
        workspace.scratch / "simulated" / Fingerprints().digest(simulator, kinds, settings.scene)
    )
    if not (folder / "manifest.csv").is_file():
        from harflow.simulate.dataset import write_dataset

        console.print("No captures were given, so this run uses SIMULATED ones.")
        folder.parent.mkdir(parents=True, exist_ok=True)
        draft = Path(mkdtemp(dir=folder.parent))
        write_dataset(draft, kinds, scene=settings.scene)
        shutil.rmtree(folder, ignore_errors=True)
        draft.rename(folder)
    return [folder]
