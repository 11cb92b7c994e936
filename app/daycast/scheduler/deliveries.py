"""Sending queued webhook messages, signed as the Standard Webhooks specification lays down."""

import base64
import binascii
import hmac
import logging
from collections.abc import Callable, Mapping
from datetime import UTC, datetime, timedelta

import httpx

from daycast.config.webhooks import WebhookConfig
from daycast.errors import DaycastError, InvalidInputError
from daycast.scheduler.backoff import backoff
from daycast.sources.remote.transport import Transport, login
from daycast.sources.remote.variables import Variables
from daycast.store import journal, outbox
from daycast.store.database import Connection, Database
from daycast.store.outbox import DeliveryRow

_log = logging.getLogger(__name__)

_TIMEOUT_SECONDS = 10
_FIRST_WAIT, _LONGEST_WAIT = timedelta(seconds=5), timedelta(hours=1)
_TRIED_FOR, _KEPT_FOR = timedelta(days=3), timedelta(days=30)


def signature(secret: str, message_id: str, timestamp: int, body: str) -> str:
    """The `webhook-signature` header. A secret that begins `whsec_` is base64 after that; any other is its bytes."""
    try:
        key = base64.b64decode(f"{secret[6:]}==") if secret.startswith("whsec_") else secret.encode()
    except binascii.Error:
        raise InvalidInputError("the secret begins with whsec_, but the rest is not base64") from None
    return f"v1,{base64.b64encode(hmac.digest(key, f'{message_id}.{timestamp}.{body}'.encode(), 'sha256')).decode()}"


def due_webhooks(connection: Connection, now: datetime) -> set[str]:
    """The webhooks that have a message to send."""
    hooks = outbox.all_webhooks(connection)
    return {name for name in outbox.webhooks_with_due_messages(connection, now) if hooks[name].settings["enabled"]}


def deliver(database: Database, name: str, clock: Callable[[], datetime], environ: Mapping[str, str]) -> bool:
    """Try a webhook's oldest due message, and say whether there was one to try.

    The attempt is recorded after it is made, so a crash between the two sends the message again, with the same id.
    """
    with database.lock(f"webhook {name}", wait=False) as held:
        with database.read() as connection:
            message = outbox.oldest_due_message(connection, name, clock())
            config = WebhookConfig.model_validate(outbox.all_webhooks(connection)[name].settings)
        if not (held and message):
            return False
        started, error = datetime.now(UTC), _send(config, message, clock(), environ)
        now, attempts = clock(), message.attempts + 1
        again = now + backoff(attempts, _FIRST_WAIT, _LONGEST_WAIT) if error else None
        if again and now - message.created_at >= _TRIED_FOR:
            again, error = None, f"{error}; given up after {attempts} attempts"
        tried = message._replace(attempts=attempts, next_attempt_at=again, error=error)
        with database.write() as connection:
            outbox.save_attempt(connection, tried._replace(delivered_at=None if error else now))
            outbox.forget_finished_messages(connection, now - _KEPT_FOR)
            if error is None or error != message.error:
                text = f"{message.message_id}: {error or 'delivered'}"
                journal.add_run(connection, "webhook", name, started, text, ok=error is None)
                _log.log(logging.WARNING if error else logging.INFO, "Webhook %s, %s", name, text)
    return True


def _send(config: WebhookConfig, message: DeliveryRow, now: datetime, environ: Mapping[str, str]) -> str | None:
    """Why the message was not taken, if it was not. An address may be a secret, so no reason quotes it."""
    variables, timestamp = Variables(environ), int(now.timestamp())
    try:
        url = httpx.URL(variables.address(config.url))
        headers = {
            "User-Agent": "Daycast",
            "Content-Type": "application/json",
            "webhook-id": message.message_id,
            "webhook-timestamp": str(timestamp),
            "webhook-signature": signature(
                variables.value(config.secret_env), message.message_id, timestamp, message.body
            ),
            **login(url),
        }
        timeout = {"timeout": httpx.Timeout(_TIMEOUT_SECONDS).as_dict()}
        with Transport() as transport:
            request = httpx.Request("POST", url, headers=headers, content=message.body, extensions=timeout)
            (response := transport.handle_request(request)).close()
    except DaycastError as error:
        return str(error)
    except httpx.TimeoutException:
        return f"the receiver did not answer in {_TIMEOUT_SECONDS} s"
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        return f"the receiver cannot be reached ({type(error).__name__})"
    return None if response.is_success else f"the receiver answered {response.status_code}"
