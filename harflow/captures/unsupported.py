"""Recognise formats that harflow does not read, so that the error can name them."""

import re
from pathlib import PurePath

from harflow.captures.capture import CaptureError
from harflow.captures.companions import is_configuration
from harflow.captures.files import File

_MESSAGE_BY_SIGNATURE = {
    rb"\xd3\xc2\xb1\xa0": (
        "it is the meta file of a XeThru recording, and holds no samples. Give the baseband or "
        "datafloat file beside it."
    ),
    rb"version https://git-lfs": "it is a Git LFS pointer, not the capture. Run `git lfs pull`.",
}
# A raw export has the same title, and an epoch of no length.
_ACTIGRAPH_EPOCHS = re.compile(r"(?is)ActiGraph.{0,999}Epoch Period\D+(?!0?0:00:00)\d")


def check(file: File) -> None:
    for signature, message in _MESSAGE_BY_SIGNATURE.items():
        if re.match(signature, file.head, re.DOTALL):
            raise CaptureError(message)
    if is_configuration(PurePath(file.name).name, lambda: file.head_text):
        raise CaptureError(
            "it is the chirp configuration of a TI radar, and holds no samples. Give the .bin "
            "file beside it."
        )
    # Without its zeros, UTF-16 reads as ASCII, which spares binary logs from being decoded.
    if _ACTIGRAPH_EPOCHS.search(file.head[:4000].replace(b"\0", b"").decode("latin-1")):
        raise CaptureError(
            "it is an ActiGraph epoch export, which holds activity counts and not raw "
            "acceleration. Export the raw samples from ActiLife as CSV."
        )
