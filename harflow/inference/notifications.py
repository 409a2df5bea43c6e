"""Sending messages through Apprise, without ever holding up the caller or showing a URL."""

import logging
import re
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from threading import Thread
from typing import Self

from apprise import Apprise, NotifyFormat, NotifyType

from harflow.core.errors import InputError

_PAUSES_S = 1, 2, 4, 8, 15, 30, 60, 60, 120  # between the attempts, five minutes in all
_CLOSING_S = 20


class Notifier:
    """Delivers each message to each URL on a thread of its own. `report` is told of failures.

    A URL holds secrets, so messages name a target by its `source`, number and scheme alone.
    """

    def __init__(self, urls: Sequence[str], report: Callable[[str], None], source: str) -> None:
        # Their records quote URLs.
        for library in ("apprise", "urllib3"):
            logging.getLogger(library).propagate = False
        self._urls = {
            _target_name(f"{source} {number}", url): url for number, url in enumerate(urls, start=1)
        }
        for target, url in self._urls.items():
            if not _is_valid(url):
                raise InputError(
                    f"{target} is not a URL that Apprise can use. Write it as Apprise's manual "
                    "gives it for your service, such as ntfy://HOST/TOPIC or "
                    "json://HOST:PORT/PATH."
                )
        self._report = report
        self._deliveries: list[Thread] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Give the deliveries that are under way a little longer, and report the rest."""
        deadline = time.monotonic() + _CLOSING_S
        for delivery in self._deliveries:
            delivery.join(max(deadline - time.monotonic(), 0))
            if delivery.is_alive():
                self._report(f"{delivery.name} was NOT delivered before harflow ended")

    def send(self, title: str, body: str, is_good_news: bool = False) -> None:
        kind = NotifyType.SUCCESS if is_good_news else NotifyType.FAILURE
        self._deliveries = [delivery for delivery in self._deliveries if delivery.is_alive()]
        for target, url in self._urls.items():
            name = f"'{body}' for {target}"
            delivery = Thread(
                None, self._deliver, name, [name, url, title, body, kind], daemon=True
            )
            delivery.start()
            self._deliveries.append(delivery)

    def _deliver(self, name: str, url: str, title: str, body: str, kind: NotifyType) -> None:
        for attempt, pause_s in enumerate([*_PAUSES_S, None], start=1):
            if _try_sending(url, title, body, kind):
                if attempt > 1:
                    self._report(f"{name} was delivered at attempt {attempt}")
                return
            if pause_s:
                self._report(f"{name} failed or timed out, and will be retried in {pause_s} s")
                time.sleep(pause_s)
        self._report(f"{name} was NOT delivered in {attempt} attempts. Check the service.")


def _target_name(position: str, url: str) -> str:
    scheme = re.match(r"[a-z][a-z0-9]{0,15}(?=://)", url)
    return position + (f" ({scheme[0]})" if scheme else "")


def _is_valid(url: str) -> bool:
    with suppress(Exception):  # A service's parser may fail in any way, and quote the URL.
        return Apprise().add(url)
    return False


def _try_sending(url: str, title: str, body: str, kind: NotifyType) -> bool:
    with suppress(Exception):
        return bool(Apprise(url).notify(body, title, kind, NotifyFormat.TEXT))
    return False
