"""Settings, from `DAYCAST_*` environment variables."""

from datetime import UTC, date, datetime
from typing import Annotated
from zoneinfo import ZoneInfo

from pydantic import BeforeValidator, SecretStr, ValidationError
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from daycast.errors import InvalidInputError


def _split(value: object) -> object:
    return [part.strip() for part in value.split(",") if part.strip()] if isinstance(value, str) else value


CommaSeparated = BeforeValidator(_split)


class Settings(BaseSettings):
    """Each field is read from its name in capitals after `DAYCAST_`. An empty variable counts as unset."""

    model_config = SettingsConfigDict(env_prefix="DAYCAST_", env_ignore_empty=True, frozen=True)

    database_url: str = "sqlite:///daycast.db"
    api_keys: Annotated[tuple[SecretStr, ...], NoDecode, CommaSeparated] = ()
    timezone: ZoneInfo | None = None
    """Where the day changes; by default the machine's zone."""

    def today(self, now: datetime | None = None) -> date:
        """The service's date at `now`, by default the present."""
        return (now or datetime.now(UTC)).astimezone(self.timezone).date()


def load_settings() -> Settings:
    """The settings in the environment."""
    try:
        return Settings()
    except ValidationError as error:
        faults = (f"DAYCAST_{str(fault['loc'][0]).upper()}: {fault['msg']}" for fault in error.errors())
        raise InvalidInputError("; ".join(faults)) from None
