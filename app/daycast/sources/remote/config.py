"""The `[sources.NAME]` tables of a configuration file."""

import re
from collections.abc import Mapping
from datetime import date, time
from pathlib import Path
from typing import Annotated, Literal, TypeAlias
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from daycast.sources.files import DeclaredSeries, ReadOptions
from daycast.sources.remote.variables import web_address
from daycast_engine.calendar import Frequency


def _zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"{name!r} is no time zone: write it as Europe/Zurich") from None
    return name


def _fred_key(key: str) -> str:
    if not re.fullmatch(r"\w+(\s*-\s*\w+)?", key, re.ASCII):
        raise ValueError(f"{key!r} is neither a FRED series id nor a difference of two, as in 'DGS10 - DTB3'")
    return key


def _sdmx_key(key: str) -> str:
    if not re.fullmatch(r"\w[\w,.@-]*/[\w.+@$-]+", key, re.ASCII):
        raise ValueError(f"{key!r} is not of the form FLOW/KEY, as in 'EXR/M.USD.EUR.SP00.A'")
    return key


_Zone: TypeAlias = Annotated[str, AfterValidator(_zone)]
_Address: TypeAlias = Annotated[str, AfterValidator(web_address)]
_Positive: TypeAlias = Annotated[float, Field(gt=0, le=1e6, allow_inf_nan=False)]


class _PollSettings(BaseModel):
    """`fast_poll_minutes` applies near `release_time`, in `timezone`, on a day with a coming release."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    enabled: bool = True
    poll_minutes: _Positive = 60
    fast_poll_minutes: _Positive = 5
    timezone: _Zone = "UTC"
    release_time: time | None = None


class WebSettings(_PollSettings):
    """What the sources that make HTTP requests share."""

    url: _Address
    timeout_seconds: _Positive = 60
    attempts: Annotated[int, Field(ge=1, le=20)] = 5
    redirect_hosts: list[str] = []


class FileSettings(BaseModel):
    """The options of `daycast import`, for sources that deliver files."""

    day_first: bool | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    frequency: Frequency | None = None
    lag_days: Annotated[int, Field(ge=-366, le=3660)] | None = None
    sheet: str | None = None

    def read_options(self, today: date, known: Mapping[str, DeclaredSeries], select: Mapping[str, str]) -> ReadOptions:
        """These settings as a reader's options."""
        settings = {name: getattr(self, name) for name in FileSettings.model_fields}
        return ReadOptions(today=today, known=known, select=select, **settings)


class FredConfig(WebSettings):
    """FRED and ALFRED. `series` maps each local id to a FRED id, or to a difference: `DGS10 - DTB3`."""

    kind: Literal["fred"]
    series: Annotated[dict[str, Annotated[str, AfterValidator(_fred_key)]], Field(min_length=1)]
    url: _Address = "https://api.stlouisfed.org/fred"
    timezone: _Zone = "America/New_York"
    release_time: time | None = time(8, 30)
    requests_per_minute: _Positive = 110


class SdmxConfig(WebSettings):
    """An SDMX data service. `url` ends in `/data`; `series` maps each local id to `FLOW/KEY`."""

    kind: Literal["sdmx"]
    series: Annotated[dict[str, Annotated[str, AfterValidator(_sdmx_key)]], Field(min_length=1)]
    history: bool = False
    backdate: bool = False
    parameters: dict[str, str] = {}


class CsvConfig(WebSettings, FileSettings):
    """A file at an address. `series` maps each local id to the series' name in the file."""

    kind: Literal["csv"]
    series: Annotated[dict[str, str], Field(min_length=1)]
    backdate: bool = False


class FolderConfig(_PollSettings, FileSettings):
    """A watched folder. `series` maps local ids to names in the files; left empty, it takes every series."""

    kind: Literal["folder"]
    series: dict[str, str] = {}
    path: Path
    backdate: bool = False
    poll_minutes: _Positive = 1
    fast_poll_minutes: _Positive = 1
    settle_seconds: Annotated[float, Field(ge=0, allow_inf_nan=False)] = 10


SourceConfig: TypeAlias = Annotated[FredConfig | SdmxConfig | CsvConfig | FolderConfig, Field(discriminator="kind")]
