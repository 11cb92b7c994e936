import pytest

from tests.engine.family_suite import FamilySuite, fitted_case, preset_model
from tests.realdata import day, needs_data, vintages


@pytest.fixture(scope="module")
def case():
    return fitted_case(preset_model("us-gdp"), vintages("us"), day("2019-01-01"), 220)


@needs_data
class TestSuite(FamilySuite):
    pass
