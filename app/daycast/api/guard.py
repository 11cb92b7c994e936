"""Keys and the size of bodies, checked before anything of a request is read."""

import base64
import hashlib
import hmac
import re
from collections.abc import Iterable
from functools import cache

from fastapi import Response
from pydantic import SecretStr
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from daycast.api.policies import Access
from daycast.api.problems import problem
from daycast.config.settings import Settings

_NAMED = re.compile(r"([\w.-]{1,40}):.{16,}", re.ASCII)
_BYTES_WITHOUT_KEY = 250_000  # a scenario, which anyone may send, is parsed on the event loop
_NO_KEYS = (
    "writing is off because no API key is configured: start the server with DAYCAST_API_KEYS set to a secret, "
    "such as the output of `openssl rand -hex 24`, and send it as `Authorization: Bearer KEY`"
)


@cache
def key_name(key: str) -> str:
    """What the record calls a key: `key:NAME` for NAME:SECRET, or else a fingerprint that is slow to guess at."""
    if named := _NAMED.fullmatch(key):
        return f"key:{named[1]}"
    return f"key:{hashlib.pbkdf2_hmac('sha256', key.encode(), b'daycast', 100_000)[:4].hex()}"


class _Keys:
    """Digests are of one length and all are compared, so the time taken says nothing of any key."""

    def __init__(self, keys: Iterable[SecretStr]) -> None:
        texts = (key.get_secret_value() for key in keys)
        self.names = {hashlib.sha256(text.encode()).digest(): key_name(text) for text in texts}

    def name_of(self, sent: bytes) -> str | None:
        digest = hashlib.sha256(sent).digest()
        matches = [name for known, name in self.names.items() if hmac.compare_digest(known, digest)]
        return matches[0] if matches else None


def _sent_key(header: bytes, *, basic: bool) -> bytes:
    scheme, _, key = header.partition(b" ")
    if scheme.lower() == b"basic" and basic:
        try:
            return base64.b64decode(key).partition(b":")[2]
        except ValueError:
            return b""
    return key.strip() if scheme.lower() == b"bearer" else b""


class Guard:
    """It leaves the name of a writer's key in the scope as `daycast.key`."""

    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app, self._settings = app, settings
        self._writers, self._readers = _Keys(settings.api_keys), _Keys(settings.read_keys)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        method, access = scope["method"], scope["daycast.policy"].access
        refusal = self._to_write(scope) if access is Access.WRITER else self._to_read(scope)
        if refusal:
            return await refusal(scope, receive, send)
        await self._app(scope, receive if method == "GET" else self._limited(scope, receive), send)

    def _to_write(self, scope: Scope) -> Response | None:
        if not self._writers.names:
            return problem(403, _NO_KEYS)
        # A browser repeats Basic credentials unasked, even for another site's form, so they never write.
        sent = _sent_key(scope["daycast.headers"].get(b"authorization", b""), basic=False)
        if name := self._writers.name_of(sent):
            scope["daycast.key"] = name
            return None
        if self._readers.name_of(sent):
            return problem(403, "this key may only read: writing needs one of DAYCAST_API_KEYS")
        detail = "the API key is not valid" if sent else "writing needs an API key: send `Authorization: Bearer KEY`"
        return problem(401, detail, {"WWW-Authenticate": "Bearer"})

    def _to_read(self, scope: Scope) -> Response | None:
        if not self._readers.names or scope["daycast.policy"].access is Access.ANYONE:
            return None
        sent = _sent_key(scope["daycast.headers"].get(b"authorization", b""), basic=True)
        if any([self._readers.name_of(sent), self._writers.name_of(sent)]):
            return None
        how = "reading needs an API key: send `Authorization: Bearer KEY`, or give it as the password"
        refusal = problem(401, "the API key is not valid" if sent else how, {"WWW-Authenticate": "Bearer"})
        if b"x-requested-with" not in scope["daycast.headers"]:  # a script asks for the key in its own way
            refusal.headers.append("WWW-Authenticate", 'Basic realm="Daycast: the key is the password"')
        return refusal

    def _limited(self, scope: Scope, receive: Receive) -> Receive:
        """The body, refused by its declared length or else once it outgrows the limit."""
        setting = "max_import_bytes" if scope["daycast.policy"].takes_file else "max_body_bytes"
        limit, named = getattr(self._settings, setting), f" (DAYCAST_{setting.upper()})"
        if "daycast.key" not in scope and limit > _BYTES_WITHOUT_KEY:
            limit, named = _BYTES_WITHOUT_KEY, ""
        length = scope["daycast.headers"].get(b"content-length", b"")
        declared, received = int(length) if length.isdigit() and len(length) < 20 else 0, 0

        async def receiving() -> Message:
            nonlocal received
            if declared <= limit:
                message = await receive()
                if (received := received + len(message.get("body", b""))) <= limit:
                    return message
            raise HTTPException(413, f"the body is over the limit of {limit:,} bytes{named}")

        return receiving
