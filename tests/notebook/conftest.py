import pandas as pd
import pytest

from daycast.notebook import fit, read_vintages
from tests.economy import FITTED, MODELS, releases


@pytest.fixture(scope="session")
def frame():
    rows = [(r.series, period, r.released_on, value) for r in releases() for period, value in r.values.items()]
    table = pd.DataFrame(rows, columns=["series_id", "date", "realtime_start", "value"])
    return table.astype({"date": "datetime64[s]", "realtime_start": "datetime64[s]"})


@pytest.fixture(scope="session")
def data(frame):
    return read_vintages(frame)


@pytest.fixture(scope="session")
def fitted(data):
    return fit(MODELS["evans"], data, FITTED)
