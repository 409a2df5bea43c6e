"""The features of one recording's spans."""

from collections.abc import Iterator, Sequence

from harflow.core.settings import StepsByKind
from harflow.core.steps import bind
from harflow.core.streams import Stream
from harflow.core.warnings import collect_warnings
from harflow.features.extraction import extract_features
from harflow.signals.spans import Span


def feature_values(
    streams: Sequence[Stream], spans: Sequence[Span], features: StepsByKind
) -> Iterator[tuple[float, str, float]]:
    """Yield each span's start, with the name and the value of each of its features."""
    for stream in streams:
        steps = bind("extract", features.get(stream.kind, {}), f"extract.{stream.kind}")
        with collect_warnings(stream.name):
            values = [
                (span.start_s, *pair)
                for span in spans
                if span.stream == stream.name
                for pair in extract_features(
                    stream, span.from_s, span.to_s, span.bounded, steps
                ).items()
            ]
        yield from values
