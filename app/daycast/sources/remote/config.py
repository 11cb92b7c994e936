"""The `[sources.NAME]` tables of a configuration file."""

import re
from collections.abc import Mapping
from datetime import date, time
from pathlib import Path
from typing import Annotated, ClassVar, Literal, TypeAlias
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


def _ecb_key(key: str) -> str:
    """The ECB's pages show a key with a dot after its flow: `EXR.M.USD.EUR.SP00.A`."""
    return _sdmx_key(key if "/" in key else key.replace(".", "/", 1))


def _snb_key(key: str) -> str:
    if not re.fullmatch(r"\w[\w@.-]*/[^/]+", key, re.ASCII):
        raise ValueError(f"{key!r} is not of the form CUBE/CODES, as in 'devkum/M0.EUR1'")
    return key


_Zone: TypeAlias = Annotated[str, AfterValidator(_zone)]
_Address: TypeAlias = Annotated[str, AfterValidator(web_address)]
_Positive: TypeAlias = Annotated[float, Field(gt=0, le=1e6, allow_inf_nan=False)]
_HourlyLimit: TypeAlias = Annotated[int, Field(ge=2, le=1_000_000)] | None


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
    downloads_per_hour: _HourlyLimit = None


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
        return ReadOptions(today=today, known=known, select=select, keep_early=True, **settings)


class FredConfig(WebSettings):
    """FRED and ALFRED. `series` maps each local id to a FRED id, or to a difference: `DGS10 - DTB3`."""

    kind: Literal["fred"]
    series: Annotated[dict[str, Annotated[str, AfterValidator(_fred_key)]], Field(min_length=1)]
    url: _Address = "https://api.stlouisfed.org/fred"
    timezone: _Zone = "America/New_York"
    release_time: time | None = time(8, 30)
    requests_per_minute: _Positive = 110


class DownloadSettings(WebSettings):
    """What the sources that answer with a file share.

    A reply that may have been cut short is believed once it has stayed the same for `confirm_minutes`.
    """

    backdate: bool = False
    confirm_minutes: Annotated[float, Field(ge=0, le=1e6, allow_inf_nan=False)] = 60


class SdmxSettings(DownloadSettings):
    """An SDMX data service. `url` ends in `/data`; `series` maps each local id to `FLOW/KEY`."""

    csv_format: ClassVar[str | None] = None
    """The value of the parameter `format` that makes the service answer in CSV."""

    series: Annotated[dict[str, Annotated[str, AfterValidator(_sdmx_key)]], Field(min_length=1)]
    history: bool = False
    parameters: dict[str, str] = {}

    def query(self) -> dict[str, str]:
        """The parameters of every request."""
        usual = {"includeHistory": "true" if self.history else None, "format": self.csv_format}
        return {name: value for name, value in usual.items() if value} | self.parameters


class SdmxConfig(SdmxSettings):
    """Any SDMX service, by its address."""

    kind: Literal["sdmx"]


class EcbConfig(SdmxSettings):
    """The ECB Data Portal. It keeps histories, and takes up to three minutes over one that it has not cached."""

    csv_format = "csvdata"

    kind: Literal["ecb"]
    series: Annotated[dict[str, Annotated[str, AfterValidator(_ecb_key)]], Field(min_length=1)]
    url: _Address = "https://data-api.ecb.europa.eu/service/data"
    timezone: _Zone = "Europe/Berlin"
    timeout_seconds: _Positive = 300
    history: bool = True


class EurostatConfig(SdmxSettings):
    """Eurostat, which keeps only the latest values."""

    csv_format = "SDMX-CSV"

    kind: Literal["eurostat"]
    url: _Address = "https://ec.europa.eu/eurostat/api/dissemination/sdmx/2.1/data"
    timezone: _Zone = "Europe/Luxembourg"
    timeout_seconds: _Positive = 120


class OecdConfig(SdmxSettings):
    """The OECD Data Explorer, which blocks a client that passes its hourly limit."""

    csv_format = "csvfile"

    kind: Literal["oecd"]
    url: _Address = "https://sdmx.oecd.org/public/rest/data"
    timezone: _Zone = "Europe/Paris"
    timeout_seconds: _Positive = 120
    downloads_per_hour: _HourlyLimit = 60


class TableSettings(DownloadSettings, FileSettings):
    """A file at an address. `series` maps each local id to the series' name in the file."""

    series: Annotated[dict[str, str], Field(min_length=1)]

    def place_of(self, key: str) -> tuple[str, str]:
        """The path of a series' file below `url`, and the series' name in that file."""
        return "", key


class CsvConfig(TableSettings):
    """Any file, by its address."""

    kind: Literal["csv"]


class SecoConfig(TableSettings):
    """The quarterly national accounts of Switzerland's State Secretariat for Economic Affairs."""

    kind: Literal["seco"]
    url: _Address = "https://scheduler.swissdatas.ch/scheduled/ch-seco-gdp.csv"
    timezone: _Zone = "Europe/Zurich"


class SnbConfig(TableSettings):
    """The Swiss National Bank's data portal. `series` maps each local id to `CUBE/CODES`."""

    kind: Literal["snb"]
    series: Annotated[dict[str, Annotated[str, AfterValidator(_snb_key)]], Field(min_length=1)]
    url: _Address = "https://data.snb.ch/api/cube"
    timezone: _Zone = "Europe/Zurich"

    def place_of(self, key: str) -> tuple[str, str]:
        cube, _, codes = key.partition("/")
        return f"{cube}/data/csv/en", codes


class FolderConfig(_PollSettings, FileSettings):
    """A watched folder. `series` maps local ids to names in the files; left empty, it takes every series."""

    kind: Literal["folder"]
    series: dict[str, str] = {}
    path: Path
    backdate: bool = False
    poll_minutes: _Positive = 1
    fast_poll_minutes: _Positive = 1
    settle_seconds: Annotated[float, Field(ge=0, allow_inf_nan=False)] = 10


_Provider: TypeAlias = EcbConfig | EurostatConfig | OecdConfig | SecoConfig | SnbConfig
SourceConfig: TypeAlias = Annotated[
    FredConfig | SdmxConfig | CsvConfig | FolderConfig | _Provider, Field(discriminator="kind")
]
