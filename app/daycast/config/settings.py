"""Settings, from `DAYCAST_*` environment variables."""

from datetime import UTC, date, datetime
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator, Field, NonNegativeInt, PositiveInt, SecretStr, ValidationError
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from daycast.config.faults import described
from daycast.errors import InvalidInputError


def _split(value: object) -> object:
    return [part.strip() for part in value.split(",") if part.strip()] if isinstance(value, str) else value


CommaSeparated = BeforeValidator(_split)
AnyCase = BeforeValidator(lambda value: value.lower() if isinstance(value, str) else value)


class Settings(BaseSettings):
    """Each field is read from its name in capitals after `DAYCAST_`. An empty variable counts as unset."""

    model_config = SettingsConfigDict(env_prefix="DAYCAST_", env_ignore_empty=True, frozen=True)

    database_url: str = "sqlite:///daycast.db"
    api_keys: Annotated[tuple[SecretStr, ...], NoDecode, CommaSeparated] = ()
    """The keys that may write. With none, every write is refused."""
    read_keys: Annotated[tuple[SecretStr, ...], NoDecode, CommaSeparated] = ()
    """With any, reading needs a key too."""
    timezone: ZoneInfo | None = None
    """Where the day changes; by default the machine's zone."""
    scheduler: bool = True
    """Whether a server also polls the sources and advances the models."""
    hold_suspect_releases: bool = True
    """Whether a release that looks like a mistake waits to be confirmed. If not, it is flagged and used."""
    cors_origins: Annotated[tuple[str, ...], NoDecode, CommaSeparated] = ()
    log_level: Annotated[Literal["debug", "info", "warning", "error"], AnyCase] = "info"
    log_format: Annotated[Literal["auto", "json", "text"], AnyCase] = "auto"
    """`auto` is text on a terminal and JSON elsewhere."""
    writes_per_minute: NonNegativeInt = 12_000
    """For each key and process; 0 is no limit."""
    costly_reads_per_minute: NonNegativeInt = 1_200
    """For each client and process; 0 is no limit."""
    max_body_bytes: PositiveInt = 8_000_000
    max_import_bytes: PositiveInt = 200_000_000
    max_streams: NonNegativeInt = 500
    """Event streams open at once in one process."""
    retention_days: Annotated[int, Field(ge=0, le=36_500)] = 0
    """How long the scheduler keeps events and routine runs; 0 is for ever."""

    def today(self, now: datetime | None = None) -> date:
        """The service's date at `now`, by default the present."""
        return (now or datetime.now(UTC)).astimezone(self.timezone).date()


def load_settings() -> Settings:
    """The settings in the environment."""
    try:
        return Settings()
    except ValidationError as error:
        faults = (f"DAYCAST_{str(fault['loc'][0]).upper()}: {described(fault)}" for fault in error.errors())
        raise InvalidInputError("; ".join(faults)) from None
