"""The stages up to `fuse`, run in a scratch folder with the workspace's cache."""

from harflow.core.errors import InputError
from harflow.core.settings import Preprocessing
from harflow.evaluation.caveats import left_out_caveats
from harflow.reproduction.lacking import LackingError
from harflow.tasks.denoise import denoise
from harflow.tasks.extract import extract
from harflow.tasks.fuse import fuse
from harflow.tasks.ingest import ingest
from harflow.tasks.segment import segment
from harflow.workspace.config import Config
from harflow.workspace.job_runner import JobRunner
from harflow.workspace.parquet import read_frame, read_metadata
from harflow.workspace.progress import print_warning, reported
from harflow.workspace.stages import STAGES

_SOURCES = [*STAGES["study"].sources, "harflow/reproduction"]


class SharedStages:
    """The captures are read at once. The later stages run when a row needs other tables.

    `caveats` tell of the files and streams that could not be read.
    """

    def __init__(self, config: Config) -> None:
        self._prepared: Preprocessing | None = None
        self._warned: set[str] = set()
        self._ingested = reported(ingest(config))
        self.recordings = read_frame(self._ingested.recordings)
        self.streams = set(self.recordings["streams"].explode())
        n_rejected = len(read_frame(self._ingested.rejected))
        self.caveats = [f"{n_rejected} files could not be read."] * bool(n_rejected)
        self.caveats += left_out_caveats(read_metadata(self._ingested.rejected)["left_out"])

    def prepare(self, config: Config) -> JobRunner:
        """Make the tables of these settings, and return a runner for the jobs that read them."""
        preprocessing = config.settings.preprocessing(has_annotations=False)
        if preprocessing != self._prepared:
            self._prepared = None
            try:
                self._run(config)
            except InputError as error:  # such as that no stream has the antennas for the recipe
                raise LackingError(f"its steps cannot run ({str(error).rstrip('.')})") from error
            self._prepared = preprocessing
        return JobRunner("reproduce", _SOURCES, config)

    def _run(self, config: Config) -> None:
        ingested = self._ingested
        denoised = denoise(config, ingested)
        segmented = segment(config, ingested, denoised)
        extracted = extract(config, ingested, denoised, segmented)
        fused = fuse(config, ingested, segmented, extracted)
        for output in denoised, segmented, extracted, fused:
            for warning in sorted(set(output.summary.warnings) - self._warned):
                print_warning(warning)
            self._warned.update(output.summary.warnings)
