"""A recipe's denoising steps, applied to the streams of a recording."""

from collections.abc import Iterable, Iterator

from harflow.core.errors import InputError, UnusableStreamError
from harflow.core.notes import listening, note
from harflow.core.settings import StepsByKind
from harflow.core.steps import bind
from harflow.core.streams import Stream


def denoise_streams(streams: Iterable[Stream], recipe: StepsByKind) -> Iterator[Stream]:
    """The streams that the recipe knows and can make something of."""
    for stream in streams:
        if stream.kind not in recipe:
            continue
        steps = bind("denoise", recipe[stream.kind], f"denoise.{stream.kind}")
        with listening(stream.name):
            try:
                for name, step in steps.items():
                    stream = step(stream)
                    if not isinstance(stream, Stream):
                        raise InputError(f"The step '{name}' must return a harflow.Stream.")
            except UnusableStreamError as reason:
                note(f"a stream was left out, as {reason}")
                continue
        yield stream
