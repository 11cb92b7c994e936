"""Configuration files: the series, models, sources and webhooks that `daycast init` declares."""

import codecs
import io
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from types import MappingProxyType
from typing import Annotated, Any, NamedTuple, TypeVar

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter

from daycast.config.families import MEMBERS, settings_adapter
from daycast.config.faults import none_of, validated
from daycast.config.shorthand import spelt_out
from daycast.config.webhooks import WebhookConfig
from daycast.errors import InvalidInputError, suggestion
from daycast.sources.remote import SourceConfig
from daycast.sources.remote.variables import written_secret
from daycast_engine.calendar import Frequency
from daycast_engine.model import Model
from daycast_engine.models import family_names

PRESETS = Path(__file__).resolve().parent / "presets"
_MODEL_ID = re.compile(r"[A-Za-z0-9][\w.-]{0,99}", re.ASCII)
_REGION = "{region}"
# Windows-1252 would make nonsense of these: a word of another script, or a character in UTF-8.
_OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]|[\xe2\xef][\x80-\xbf]{2}")
_Valid = TypeVar("_Valid")


class SeriesConfig(BaseModel):
    """A `[series.ID]` table."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    frequency: Frequency
    title: str | None = None
    units: str | None = None
    category: str | None = None
    lag_days: Annotated[int, Field(ge=-366, le=3660)] | None = None
    simulated: bool = False


class _File(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    default_model: str | None = None
    series: dict[str, dict[str, Any]] = {}
    models: dict[str, dict[str, Any]] = {}
    sources: dict[str, dict[str, Any]] = {}
    webhooks: dict[str, dict[str, Any]] = {}


class ModelConfig(NamedTuple):
    """A `[models.ID]` table."""

    title: str
    family: str
    model: Model


class Configuration(NamedTuple):
    """All that a preset or a file declares."""

    series: dict[str, SeriesConfig]
    models: dict[str, ModelConfig]
    sources: dict[str, SourceConfig]
    default_model: str | None
    webhooks: Mapping[str, WebhookConfig] = MappingProxyType({})
    shipped: bool = False


def load_configuration(
    preset: str, declared: Collection[str] = (), models: Mapping[str, ModelConfig] = MappingProxyType({})
) -> Configuration:
    """A shipped preset by name, a TOML file, or a folder of them.

    Wildcards match its series and those `declared`. A pool may name its models and these other `models`.
    """
    shipped = {path.name: path for path in PRESETS.iterdir() if path.is_dir()}
    place = shipped.get(preset, Path(preset))
    paths = sorted(place.glob("*.toml")) if place.is_dir() else [place]
    if not paths or not paths[0].is_file():
        raise InvalidInputError(f"{preset!r} is neither a preset ({', '.join(sorted(shipped))}) nor a TOML file")
    webhooks: dict[str, WebhookConfig] = {}
    whole = Configuration({}, {}, {}, None, webhooks, preset in shipped)
    files = {}
    for path in paths:
        with _faults_in(path):
            file = files[path] = validated(TypeAdapter(_File), tomllib.loads(_text(path.read_bytes())), "")
            for name, table in _by_region(file.series, "series"):
                whole.series[name] = validated(TypeAdapter(SeriesConfig), table, f"series.{name}", ["regions"])
            for name, table in file.sources.items():
                if isinstance(table.get("path"), str):  # a watched folder is named from where its file lies
                    table = {**table, "path": (path.parent / Path(table["path"]).expanduser()).resolve()}
                whole.sources[name] = _with_address(TypeAdapter(SourceConfig), table, f"sources.{name}")
            for name, table in file.webhooks.items():
                webhooks[name] = _with_address(TypeAdapter(WebhookConfig), table, f"webhooks.{name}")
        whole = whole._replace(default_model=file.default_model or whole.default_model)
    tables = []
    for path, file in files.items():
        with _faults_in(path):
            tables += [(path, name, table) for name, table in _by_region(file.models, "models")]
    for path, name, table in sorted(tables, key=lambda entry: MEMBERS in entry[2]):  # pools after what they may name
        with _faults_in(path):
            whole.models[name] = model_config(name, table, {*declared, *whole.series}, {**models, **whole.models})
    if not any(whole):
        raise InvalidInputError(
            f"{place} declares nothing: it is empty, and needs a table such as [series.ID] or [models.ID]"
        )
    return whole


@contextmanager
def _faults_in(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, tomllib.TOMLDecodeError, InvalidInputError) as error:
        raise InvalidInputError(f"{path}: {error}") from None


def check_model_id(name: str) -> None:
    """A model's id appears in addresses and in file names."""
    if not _MODEL_ID.fullmatch(name):
        raise InvalidInputError(f"models.{name}: a model's id has letters, digits, '-', '_' and '.' only")


def _text(content: bytes) -> str:
    """A file in UTF-8, as TOML asks, or in UTF-16 or Windows-1252, as PowerShell and older editors write it."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif 0 in content[:2]:
        encodings = ["utf-16-le" if content[0] else "utf-16-be"]
    else:
        encodings = ["utf-8-sig"] if _OTHER_SCRIPT.search(content) else ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        with suppress(UnicodeDecodeError):
            return io.TextIOWrapper(io.BytesIO(content), encoding).read()
    raise InvalidInputError("the file is not all in one of UTF-8, UTF-16 and Windows-1252: save it as UTF-8")


def model_config(
    name: str,
    table: dict[str, Any],
    declared: Collection[str] = (),
    models: Mapping[str, ModelConfig] = MappingProxyType({}),
) -> ModelConfig:
    """A model from its table, whose wildcards match the `declared` series, and whose members may be `models`."""
    settings = spelt_out(table, declared, f"models.{name}")
    family, title, families = settings.pop("family", None), settings.pop("title", name), family_names()
    check_model_id(name)
    if family is None:
        misspelt = "".join(f", not {key!r}" for key in table if suggestion(key, ["family"]))
        raise InvalidInputError(f"models.{name} needs the key 'family'{misspelt}: one of {', '.join(families)}")
    if family not in families:
        raise InvalidInputError(f"models.{name}.family: {none_of(family, families)}")
    if isinstance(members := settings.get(MEMBERS), list | tuple):
        settings[MEMBERS] = [_member(name, entry, declared, models) for entry in members]
    model = validated(settings_adapter(family), settings, f"models.{name}", ["title", "regions"])
    return ModelConfig(str(title), family, model)


def _member(pool: str, entry: Any, declared: Collection[str], models: Mapping[str, ModelConfig]) -> dict[str, Any]:
    """One of a pool's members: the id of a model, or a table with its `name` and, if it is a new one, its settings."""
    table = dict(entry) if isinstance(entry, dict) else {"name": entry}
    own = {key: table.pop(key) for key in ("name", "later_only") if key in table}
    if not isinstance(name := own.get("name"), str):
        raise InvalidInputError(f"models.{pool}.members: each is a model's id in quotes, or a table with a name")
    if table:
        config = model_config(f"{pool}.members.{name}", table, declared, models)
    elif name in models:
        config = models[name]
    else:
        raise InvalidInputError(
            f"models.{pool}.members: no model {name!r} is declared{suggestion(name, models)}. Name one that is, or "
            "write the member's family and settings beside its name"
        )
    return {**own, "family": config.family, "settings": config.model}


def _with_address(adapter: TypeAdapter[_Valid], table: dict[str, Any], place: str) -> _Valid:
    """A table that will be stored, and so must not spell a secret out."""
    valid = validated(adapter, table, place)
    if secret := written_secret(table.get("url", ""), table.get("parameters", {})):
        raise InvalidInputError(
            f"{place}: {secret} would be stored in the database. Put it in an environment variable, and write ${{NAME}}"
        )
    return valid


def _by_region(tables: dict[str, dict[str, Any]], section: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each table, or for one with `regions` a copy for each, with the region put in its id and its strings."""
    for name, table in tables.items():
        if "regions" not in table:
            yield name, table
            continue
        regions, rest = table["regions"], {key: value for key, value in table.items() if key != "regions"}
        if not (isinstance(regions, list) and regions and all(isinstance(region, str) for region in regions)):
            raise InvalidInputError(f'{section}.{name}.regions: expected a list of names, as in ["ZH", "BE"]')
        pattern = name if _REGION in name else f"{name}-{_REGION}"
        yield from ((_filled(pattern, region), _filled(rest, region)) for region in regions)


def _filled(value: Any, region: str) -> Any:
    if isinstance(value, dict):
        return {_filled(key, region): _filled(inner, region) for key, inner in value.items()}
    if isinstance(value, list):
        return [_filled(inner, region) for inner in value]
    return value.replace(_REGION, region) if isinstance(value, str) else value
