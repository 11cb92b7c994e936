"""The way out to a service: through the proxy that the environment names, and without a trace in httpx's log."""

import base64
import logging
from contextvars import ContextVar

import httpx

from daycast.errors import InvalidInputError

# httpx logs every address that it calls, keys and all.
_sending = ContextVar("sending", default=False)
logging.getLogger("httpx").addFilter(lambda _: not _sending.get())


class Transport(httpx.BaseTransport):
    """Sends one request at a time, and follows no redirect.

    httpx's own client picks the proxy for each request, from HTTP_PROXY, HTTPS_PROXY, ALL_PROXY and NO_PROXY.
    """

    def __init__(self) -> None:
        try:
            self._client = httpx.Client()
        except (ValueError, httpx.InvalidURL):
            # A proxy's address may hold a password, so httpx's message is not passed on.
            raise InvalidInputError(
                "HTTP_PROXY, HTTPS_PROXY, ALL_PROXY or NO_PROXY cannot be understood: "
                "a proxy starts with http://, https:// or socks5://, and NO_PROXY lists hosts between commas"
            ) from None

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        """The response, whose body is still to be read. The caller closes it."""
        token = _sending.set(True)
        try:
            return self._client.send(request, stream=True)
        finally:
            _sending.reset(token)

    def close(self) -> None:
        """Let go of connections."""
        self._client.close()


def login(url: httpx.URL) -> dict[str, str]:
    """The header for the user and password in an address, if it has them."""
    encoded = base64.b64encode(f"{url.username}:{url.password}".encode()).decode()
    return {"Authorization": f"Basic {encoded}"} if url.userinfo else {}
