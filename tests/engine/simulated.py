"""Two families fitted to a small simulated economy, for tests of what is built on any family."""

from functools import cache

from daycast.config.files import model_config
from daycast.demo import ECONOMY
from daycast_engine.models.evans.simulation import simulate
from daycast_engine.tracking import Tracker
from tests.economy import MODELS
from tests.realdata import day

FAMILIES = tuple(MODELS)
DAY = day("2019-11-10")


@cache
def fitted(family):
    """The model, and its tracker on data that go on for a year after the fit."""
    data = simulate(ECONOMY, day("2000-01-01"), DAY + 366, 3).data
    model = model_config(family, MODELS[family]).model
    return model, Tracker(model.dynamics(model.fit(data, DAY).parameters), data)
