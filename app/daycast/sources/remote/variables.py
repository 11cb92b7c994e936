"""Secrets in a configuration. They are written `${NAME}`, stored that way, and read from the environment when used."""

import re
from collections.abc import Mapping
from urllib.parse import parse_qsl, quote, urlsplit

from daycast.errors import InvalidInputError, NotReadyError

_VARIABLE = re.compile(r"\$\{([A-Za-z_]\w*)\}", re.ASCII)
_SECRET_NAME = re.compile(r"(api|access|auth|client|subscription)[-_]?key|token|secret|password", re.IGNORECASE)


def web_address(url: str) -> str:
    """`url`, if it is an http or https address or one variable."""
    if _VARIABLE.fullmatch(url):
        return url
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0 or not url.isprintable():
        raise ValueError("an address starts with https:// or http:// and names a host")
    return url


def written_secret(url: str, parameters: Mapping[str, str]) -> str | None:
    """What an address or its parameters spell out that should come from a variable."""
    parts = urlsplit(url)
    if parts.password and not _VARIABLE.search(parts.password):
        return "the password"
    for name, value in {**dict(parse_qsl(parts.query)), **parameters}.items():
        if _SECRET_NAME.search(name) and value and not _VARIABLE.search(value):
            return f"the parameter {name}"
    return None


class Variables:
    """Fills variables in, and remembers their values so that messages can be cleared of them."""

    def __init__(self, environ: Mapping[str, str]) -> None:
        self._environ = environ
        self.used: set[str] = set()

    def value(self, name: str) -> str:
        """One variable. Raises `NotReadyError` if it is unset or empty."""
        if not (value := self._environ.get(name, "").strip()):
            raise NotReadyError(f"the environment variable {name} is not set")
        self.used |= {value, quote(value, safe="")}
        return value

    def text(self, template: str) -> str:
        """`template` with its variables filled in."""
        return _VARIABLE.sub(lambda match: self.value(match[1]), template)

    def address(self, template: str) -> str:
        """An address with its variables filled in, percent-encoded where they are only a part of it."""
        if not (whole := _VARIABLE.fullmatch(template)):
            return _VARIABLE.sub(lambda match: quote(self.value(match[1]), safe=""), template)
        try:
            return web_address(self.value(whole[1]))
        except ValueError:
            raise InvalidInputError(
                f"{whole[1]}: an address starts with https:// or http:// and names a host"
            ) from None
