"""Telling a team what became of a run, at the URLs of `runtime.notify`."""

import os
import re
from contextlib import suppress
from typing import TYPE_CHECKING, Self

from harflow.core.errors import CheckError, InputError
from harflow.core.runtime_settings import NOTIFY_VARIABLE
from harflow.core.secrets import mask_secrets
from harflow.core.validation import as_list, parse_settings
from harflow.workspace.folder import Workspace
from harflow.workspace.outputs import Promoted
from harflow.workspace.progress import print_warning

if TYPE_CHECKING:
    from harflow.inference.notifications import Notifier

_MAX_BODY_LENGTH = 1500


class RunNotices:
    """As a context, it tells of the error that ends it, and waits for its messages to arrive."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._notifier: Notifier | None = None
        with suppress(InputError):  # The command may be the one that mends a URL.
            self.read_urls(workspace.params_text() if workspace.params_file.is_file() else "")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _type: object, error: BaseException | None, _traceback: object) -> None:
        if isinstance(error, CheckError):
            self._send("a check stopped the run", str(error))
        elif isinstance(error, InputError):
            self.failed(str(error))
        elif isinstance(error, Exception):
            self.failed(mask_secrets(f"{type(error).__name__}: {error}"))
        if self._notifier:
            self._notifier.close()

    def read_urls(self, params_text: str) -> None:
        """Take the URLs from the environment, or else from these parameters."""
        source, urls = NOTIFY_VARIABLE, os.environ.get(NOTIFY_VARIABLE, "").strip()
        listed = re.split(r"[\s,]+(?=\w+://)", urls) if urls else []
        if not listed:
            source, listed = "runtime.notify", _listed_urls(params_text)
        self._notifier = None
        if listed:
            from harflow.inference.notifications import Notifier

            self._notifier = Notifier(listed, print_warning, source)

    def failed(self, cause: str) -> None:
        self._send("the run failed", cause)

    def decided(self, promoted: Promoted) -> None:
        if promoted.outcome == "promoted":
            self._send("a new champion", promoted.message, is_good_news=True)
        elif promoted.outcome == "refused":
            self._send("a model was refused", promoted.message)

    def _send(self, event: str, text: str, is_good_news: bool = False) -> None:
        if self._notifier:
            body = f"{self._workspace.root.name}: {text}"[:_MAX_BODY_LENGTH]
            self._notifier.send(f"harflow: {event}", body, is_good_news)


def _listed_urls(params_text: str) -> list[str]:
    """Nothing else in the text is checked, since a fault there is what the team must hear of."""
    with suppress(InputError, KeyError, TypeError):
        urls = parse_settings(params_text, "params.yaml")["runtime"]["notify"]
        return list(map(str, as_list(urls or [])))
    return []
