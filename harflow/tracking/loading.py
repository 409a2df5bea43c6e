"""Loading the model of a workspace, or one that MLflow holds."""

from collections.abc import Sequence
from pathlib import Path

from harflow.core.errors import InputError
from harflow.core.secrets import mask_address
from harflow.inference.model_file import CARD, read_model_folder
from harflow.inference.predictor import Predictor
from harflow.tracking.registry import Registry
from harflow.tracking.store import Store, downloaded, has_store
from harflow.workspace.folder import Workspace
from harflow.workspace.outputs import Trained


def from_workspace(
    folder: Path, plugins: Sequence[Path] = (), version: int | None = None
) -> Predictor:
    """Load this version, or else the champion, or else the model that was last trained."""
    workspace = Workspace.at(folder)
    workspace.check_exists()
    settings = workspace.operational_settings()
    if has_store(workspace, settings):
        registry = Registry.open(workspace, settings)
        chosen = registry.champion() if version is None else registry.version(version)
        if chosen:
            origin = f"{'the champion, ' * (version is None)}version {chosen.version}"
            return from_uri(registry.artifact_uri(chosen), plugins, registry.store, origin)
    if version is not None:
        raise InputError(f"{workspace.root} has registered no model. Run `harflow run`.")
    trained = Trained(workspace.root)
    if not trained.card.is_file():
        raise InputError(f"{workspace.root} has no model for raw captures yet. Run `harflow run`.")
    model = read_model_folder(
        trained.folder,
        str(trained.folder),
        lambda card: plugins or [workspace.root / name for name in card.plugins],
    )
    return Predictor(model, "the model last trained")


def from_uri(
    uri: str, plugins: Sequence[Path] = (), store: Store | None = None, origin: str = ""
) -> Predictor:
    with downloaded(uri, store) as folder:
        card = next(folder.rglob(CARD), None)
        if card is None:
            raise InputError(
                f"{mask_address(uri)} is not a model for raw captures. Name a version of the "
                "registered model, or runs:/RUN_ID/predictor."
            )
        return from_logged_folder(card.parent, origin or mask_address(uri), plugins)


def from_logged_folder(folder: Path, origin: str, plugins: Sequence[Path] = ()) -> Predictor:
    """Load the files of a logged model, among which are copies of its plugins."""
    model = read_model_folder(
        folder, origin, lambda card: plugins or [folder / Path(name).name for name in card.plugins]
    )
    return Predictor(model, origin)
