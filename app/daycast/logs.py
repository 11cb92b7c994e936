"""Logs on standard error, a line a record. What a call passes as `extra` becomes fields of the line."""

import json
import logging
import sys
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

from daycast.config.settings import Settings

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)
"""The request being answered, which every record made on its behalf names."""

_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message"}
# httpx logs every address that it calls, and FRED's hold the key.
_QUIET = ("httpx", "httpcore", "apscheduler", "alembic", "numba", "filelock", "asyncio")


class _Lines(logging.Formatter):
    def __init__(self, *, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        fields: dict[str, Any] = {key: value for key, value in vars(record).items() if key not in _STANDARD}
        if request := request_id.get():
            fields["request_id"] = request
        time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
        trace = self.formatException(record.exc_info) if record.exc_info else None
        if self._as_json:
            head = {"time": time, "level": record.levelname.lower(), "logger": record.name}
            tail = {"exception": trace} if trace else {}
            return json.dumps({**head, "message": record.getMessage(), **fields, **tail}, default=str)
        pairs = "".join(f" {key}={value}" for key, value in fields.items())
        return f"{time} {record.levelname:<7} {record.getMessage()}{pairs}" + (f"\n{trace}" if trace else "")


def configure(settings: Settings) -> None:
    """Send the process's logs to standard error. Calling it again replaces the earlier set-up."""
    as_json = settings.log_format == "json" or (settings.log_format == "auto" and not sys.stderr.isatty())
    handler, root = logging.StreamHandler(sys.stderr), logging.getLogger()
    handler.setFormatter(_Lines(as_json=as_json))
    root.handlers = [*(held for held in root.handlers if not isinstance(held.formatter, _Lines)), handler]
    root.setLevel(settings.log_level.upper())
    for name in _QUIET:
        logging.getLogger(name).setLevel(max(logging.WARNING, root.level))
