"""GET with patience: pacing, timeouts, Retry-After, and backoff with jitter.

An address may hold a key, so no httpx error is chained to one of ours, and messages name only the host.
"""

import math
import random
import time
from collections.abc import Callable, Collection, Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import NamedTuple, TypeVar

import httpx
from pydantic import SecretStr

from daycast.errors import InvalidInputError, TooLargeError, UnavailableError
from daycast.sources.files import MAX_BYTES
from daycast.sources.remote.config import WebSettings
from daycast.sources.remote.pace import Pace
from daycast.sources.remote.source import PausedError
from daycast.sources.remote.transport import Transport, login

T = TypeVar("T")

_PASSING = {408, 423, 425, 429, 500, 502, 503, 504}
_REDIRECTS = {301, 302, 303, 307, 308}
_LONGEST_WAIT = 120.0
_TIMEOUTS_PER_REPLY = 10


class Reply(NamedTuple):
    """A whole reply. Header names are in lower case."""

    status: int
    headers: Mapping[str, str]
    body: bytes


class _Failure(NamedTuple):
    reason: str
    wait: float = 0.0
    unreachable: bool = False


class GarbledError(Exception):
    """Raised by a parser for a reply that a second request may mend."""


def is_web_page(reply: Reply) -> bool:
    """Whether the body is HTML, whatever it is labelled."""
    return reply.body[:200].lstrip(b"\xef\xbb\xbf \t\r\n").lower().startswith((b"<!doctype html", b"<html"))


def _retry_after(reply: Reply) -> float | None:
    text = reply.headers.get("retry-after", "")
    try:
        seconds = float(text)
    except ValueError:
        try:
            moment = parsedate_to_datetime(text)
        except ValueError:
            return None
        seconds = (moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.now(UTC)).total_seconds()
    return max(seconds, 0.0) if math.isfinite(seconds) else None


class WebClient:
    """Requests to one service. `key` is sent as the parameter `api_key`; `pace` spaces the requests.

    Neither the key nor any of `secrets` appears in a message.
    """

    def __init__(
        self,
        config: WebSettings,
        sleep: Callable[[float], object],
        secrets: Collection[str],
        pace: Pace,
        key: SecretStr | None = None,
    ) -> None:
        self._config, self._sleep, self._key, self._pace = config, sleep, key, pace
        self._url = httpx.URL(config.url)
        self.host = self._url.netloc.decode()
        self._secrets = [*secrets, key.get_secret_value()] if key else secrets
        self._transport = Transport()
        self._next_request, self._requests = 0.0, 0
        self._unreachable = False
        self._refusal: PausedError | None = None

    def close(self) -> None:
        """Let go of connections."""
        self._transport.close()

    def get(
        self,
        path: str,
        parameters: Mapping[str, str],
        parse: Callable[[Reply], T],
        headers: Mapping[str, str] | None = None,
        *,
        once: bool = False,
    ) -> T:
        """The parsed reply from `path`, below the configured address.

        A service that could not be reached gets one attempt per request until it answers, so that an outage
        does not cost every series all its attempts.
        """
        if self._refusal:
            raise self._refusal
        url = self._url.copy_with(path=f"{self._url.path.rstrip('/')}/{path}") if path else self._url
        url = url.copy_merge_params(dict(parameters)) if parameters else url
        attempts = 1 if once or self._unreachable else self._config.attempts
        for attempt in range(1, attempts + 1):
            outcome = self._follow(url, headers or {})
            if isinstance(outcome, Reply):
                self._unreachable = False
                try:
                    return parse(outcome)
                except GarbledError as error:
                    outcome = _Failure(str(error))
            if outcome.wait > _LONGEST_WAIT:
                raise self._paused(f"{outcome.reason}, and asks for a pause of {outcome.wait:.0f} s", outcome.wait)
            if attempt < attempts:
                self._sleep(outcome.wait + random.uniform(0.5, 1) * min(2 ** (attempt - 1), 60))
            else:
                self._next_request = max(self._next_request, time.monotonic() + outcome.wait)
                self._unreachable = outcome.unreachable
                reason = outcome.reason
        raise UnavailableError(f"{self.host} {reason}" + (f" ({attempts} attempts)" if attempts > 1 else ""))

    def scrubbed(self, text: str) -> str:
        """Text from outside, short and without secrets."""
        for secret in self._secrets:
            text = text.replace(secret, "[key]")
        return " ".join(text.split())[:300]

    def _paused(self, reason: str, seconds: float) -> PausedError:
        self._refusal = PausedError(f"{self.host} {reason}", seconds)
        return self._refusal

    def _follow(self, url: httpx.URL, headers: Mapping[str, str]) -> Reply | _Failure:
        for _ in range(6):
            if (pause := self._next_request - time.monotonic()) > 0:
                self._sleep(pause)
            self._requests += 1
            self._next_request = time.monotonic() + (self._pace.gap if self._requests >= self._pace.burst else 0)
            reply = self._send(url, headers)
            if isinstance(reply, _Failure):
                return reply
            if reply.status in _PASSING:
                reason = f"answered {reply.status} {httpx.codes.get_reason_phrase(reply.status)}"
                wait, pause = _retry_after(reply), self._pace.pause
                if reply.status == 429 and wait is None:  # to go on asking could earn a longer block
                    raise self._paused(f"{reason}, so the source pauses for {pause:.0f} s", pause)
                return _Failure(reason, wait or 0.0)
            if reply.status not in _REDIRECTS:
                return reply
            try:
                target = url.join(reply.headers.get("location", ""))
            except httpx.InvalidURL:
                return _Failure("redirects to something that is no address")
            own = target.host == self._url.host and target.port in (self._url.port, None)
            if not own and target.host not in self._config.redirect_hosts:
                raise InvalidInputError(
                    f"{self.host} redirects to {self.scrubbed(target.host)}: change url, or add it to redirect_hosts"
                )
            if target.scheme not in ("https", url.scheme):
                raise InvalidInputError(f"{self.host} redirects from {url.scheme} to {target.scheme[:10]}")
            url = target
        return _Failure("redirects without end")

    def _request(self, url: httpx.URL, headers: Mapping[str, str]) -> httpx.Request:
        sent = {"User-Agent": "Daycast", "Accept-Encoding": "gzip", **headers}
        if url.netloc == self._url.netloc:
            if self._key:
                url = url.copy_set_param("api_key", self._key.get_secret_value())
            sent |= login(self._url)
        timeout = httpx.Timeout(self._config.timeout_seconds).as_dict()
        return httpx.Request("GET", url, headers=sent, extensions={"timeout": timeout})

    def _send(self, url: httpx.URL, headers: Mapping[str, str]) -> Reply | _Failure:
        seconds = self._config.timeout_seconds
        deadline, body = time.monotonic() + _TIMEOUTS_PER_REPLY * seconds, bytearray()
        try:
            response = self._transport.handle_request(self._request(url, headers))
            try:
                for chunk in response.iter_bytes():
                    body += chunk
                    if len(body) > MAX_BYTES:
                        raise TooLargeError(f"{self.host} sends more than the limit of {MAX_BYTES:,} bytes")
                    if time.monotonic() > deadline:
                        return _Failure(f"did not finish its reply in {_TIMEOUTS_PER_REPLY * seconds:g} s")
            finally:
                response.close()
        except httpx.TimeoutException:
            return _Failure(f"did not answer in {seconds:g} s", unreachable=True)
        except (httpx.ConnectError, httpx.ProxyError) as error:
            return _Failure(f"cannot be reached: {self.scrubbed(str(error))}", unreachable=True)
        except httpx.HTTPError as error:
            return _Failure(f"broke off its reply: {self.scrubbed(str(error))}")
        return Reply(response.status_code, dict(response.headers), bytes(body))
