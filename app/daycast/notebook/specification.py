"""The model that a caller names, with the data that it reads."""

import os
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from daycast.config.families import MEMBERS
from daycast.config.faults import none_of
from daycast.config.files import PRESETS, Configuration, SeriesConfig, load_configuration, model_config
from daycast.errors import InvalidInputError
from daycast.notebook.arguments import path, refusal
from daycast_engine import calendar
from daycast_engine.model import Model
from daycast_engine.vintages import History, Vintages

GivenModel: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]
"""A preset's id, a TOML file that declares one model, or the keys of a model's table."""

_UNNAMED = "model"


class Specification(NamedTuple):
    """A model, what its preset or file says of its series, and the histories that it reads."""

    name: str
    title: str
    model: Model
    series: Mapping[str, SeriesConfig]
    data: Vintages

    @property
    def last_release(self) -> int:
        """The last day on which any of its series was released."""
        return max(int(history.day.max()) for history in self.data.values())

    @property
    def titles(self) -> dict[str, str]:
        """Those of the series that have one."""
        return {name: own.title for name, own in self.series.items() if own.title}


def specify(model: GivenModel, data: Vintages) -> Specification:
    """The model on these data, or an error if it could not use them."""
    if not isinstance(data, Mapping) or not all(
        isinstance(name, str) and isinstance(history, History) for name, history in data.items()
    ):
        raise InvalidInputError("`data` must be what `read_vintages` returns")
    name, configuration = _declared(model, data)
    config = configuration.models[name]
    settings = config.model
    if not (read := {name: data[name] for name in settings.series if name in data and len(data[name].day)}):
        raise InvalidInputError(f"the data hold none of the model's series: {', '.join(settings.series)}")
    for series in sorted(settings.logged & read.keys()):
        if len(unfit := np.flatnonzero(read[series].value <= 0)):
            period = calendar.format_period(read[series].frequency, read[series].period[unfit[0]])
            raise InvalidInputError(f"{series} for {period} must be positive, because the model takes its log")
    return Specification(name, config.title, settings, configuration.series, read)


def _declared(model: GivenModel, series: Collection[str]) -> tuple[str, Configuration]:
    """The model's id, and a configuration that holds it."""
    if isinstance(model, Mapping):
        if not all(isinstance(key, str) for key in model):
            raise InvalidInputError("model: its keys must be text")
        members = {name: preset.models[name] for name, preset in _shipped().items()} if MEMBERS in model else {}
        return _UNNAMED, Configuration({}, {_UNNAMED: model_config(_UNNAMED, dict(model), series, members)}, {}, None)
    if not isinstance(model, str | os.PathLike):
        raise refusal("model", "a preset's id, a TOML file, or a dictionary of a model's keys", model)
    if not isinstance(model, str) or model.lower().endswith(".toml"):
        file = load_configuration(str(path("model", model)), series)
        if len(file.models) != 1 and file.default_model not in file.models:
            raise InvalidInputError(f"{model} declares {len(file.models)} models: it needs one, or a default_model")
        return (file.default_model if file.default_model in file.models else next(iter(file.models))), file
    if model not in (shipped := _shipped()):
        raise InvalidInputError(none_of(model, sorted(shipped)))
    return model, shipped[model]


def _shipped() -> dict[str, Configuration]:
    """The presets, by the ids of their models."""
    presets = (load_configuration(folder.name) for folder in PRESETS.iterdir() if folder.is_dir())
    return {name: preset for preset in presets for name in preset.models}
