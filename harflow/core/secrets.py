"""Keeping the passwords and tokens in addresses out of all that is printed or stored."""

import re
from urllib.parse import unquote

MASK = "***"

_CREDENTIALS = re.compile(r"(?<=://)\S+(?=@)")
_SECRET_OPTION = re.compile(r"(?i)([?&; ][\w-]*(?:pass|pwd|secret|token|key|sig)[\w-]*=)([^&;\s]+)")


def mask_secrets(text: str, address: str = "") -> str:
    """Mask the credentials of each URL in the text, and those of `address` wherever they stand."""
    for secret in sorted(_secrets(address), key=len, reverse=True):
        text = re.sub(rf"(?<![^\W_]){re.escape(secret)}(?![^\W_])", MASK, text)
    return _SECRET_OPTION.sub(rf"\g<1>{MASK}", _CREDENTIALS.sub(MASK, text))


def mask_address(address: str) -> str:
    return mask_secrets(address, address)


def has_secret(address: str) -> bool:
    return bool(_secrets(address))


def mask_urls(text: str) -> str:
    """Leave only the scheme of each URL. Any part of a notification's URL may be its token."""
    return re.sub(r"(?<=://)(.*@)?\S*[^\s'\",\]}]", MASK, text)


def _secrets(address: str) -> set[str]:
    """The address may be mistyped. A driver that ends a password at @ or / quotes the rest."""
    is_file = address.startswith(("sqlite", "file:", "/"))
    credentials = "" if is_file else re.sub(r"^[\w+]+:/+", "", address).rpartition("@")[0]
    user, _, password = credentials.partition(":")
    if address.startswith("http"):
        password = password or user  # It is a token.
    parts = {password, *re.split(r"[@/\s]", password)}
    parts |= {value for _, value in _SECRET_OPTION.findall(address)}
    return {*parts, *map(unquote, parts)} - {""}
