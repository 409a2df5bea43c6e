"""The versions of the data, the code and the libraries that a result was made from."""

from harflow.core.libraries import LIBRARIES, installed_versions
from harflow.workspace.config import Config
from harflow.workspace.fingerprints import Code, Fingerprints
from harflow.workspace.outputs import Ingested
from harflow.workspace.stages import STAGES


def result_versions(config: Config, ingested: Ingested) -> dict[str, str]:
    sources = [source for entry in STAGES.values() for source in entry.sources]
    return {
        "data": Fingerprints().digest([ingested.recordings, ingested.annotations])[:12],
        "code": Code.loaded(sources, config.plugins).version[:12],
        **installed_versions(["harflow", *LIBRARIES]),
    }
