"""Configuration files, and what a mistake in one is told."""

import pytest

from daycast.config.files import load_configuration
from daycast.errors import InvalidInputError
from daycast.ingest.declare import declare
from daycast.store import catalog

MODEL = '[models.m]\nfamily = "evans"\ntarget = { series = "GDP" }\n'


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "my.toml").write_text(text)
        return load_configuration(str(tmp_path / "my.toml"))

    return load


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (MODEL + "ordr = 2", r"models\.m\.ordr: unknown key \(did you mean 'order'\?\)"),
        (MODEL + 'indicators = [{ seris = "A" }]', r"indicators\[1\]\.seris: unknown key \(did you mean 'series'"),
        (MODEL + 'refit = "yearley"', r"models\.m\.refit: 'yearley' is none of .*did you mean 'yearly'"),
        (MODEL + "order = 0", "order must be from 1 to 24"),
        (MODEL.replace("evans", "evens"), r"models\.m\.family: .*did you mean 'evans'"),
        (MODEL.replace("family", "famly"), "needs the key 'family', not 'famly'"),
        (MODEL.replace("models", "model"), "model: unknown key .*did you mean 'models'"),
        ('[series.A]\nfrequency = "montly"', r"series\.A\.frequency: .*did you mean 'monthly'"),
        ("[series.A\n", r"my\.toml: .*line 1"),
    ],
)
def test_a_mistake_names_its_key_and_the_nearest_valid_word(load, text, told):
    with pytest.raises(InvalidInputError, match=told):
        load(text)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_a_file_may_be_in_any_usual_encoding(tmp_path, encoding):
    text = '[series."Zürich"]\r\nfrequency = "monthly"\r\nunits = "Größe in €"\r\n'
    (tmp_path / "my.toml").write_bytes(text.encode(encoding))
    assert load_configuration(str(tmp_path / "my.toml")).series["Zürich"].units == "Größe in €"


@pytest.mark.parametrize(
    ("content", "told"),
    [
        (b"", "declares nothing"),
        ("# later\n".encode("utf-16"), "declares nothing"),
        ("# Выпуск".encode("cp1251"), "save it as UTF-8"),
        ("# Zürich".encode() + " Genève".encode("cp1252"), "save it as UTF-8"),
        ("# cut".encode("utf-16")[:-1], "save it as UTF-8"),
    ],
)
def test_a_file_that_is_empty_or_in_another_encoding_is_refused(tmp_path, content, told):
    (tmp_path / "my.toml").write_bytes(content)
    with pytest.raises(InvalidInputError, match=rf"my\.toml.*{told}"):
        load_configuration(str(tmp_path / "my.toml"))


def test_regions_make_a_model_each(load):
    models = load(MODEL.replace('"GDP"', '"GDP_{region}"') + 'regions = ["ZH", "BE"]').models
    assert {name: config.model.series for name, config in models.items()} == {"m-ZH": ("GDP_ZH",), "m-BE": ("GDP_BE",)}


OTHER_US_MODELS = "gdp components ads ads-2007 evans mm monthly-gdp cpi core-cpi pce core-pce"


@pytest.mark.parametrize(
    ("preset", "models"),
    [
        ("us", ["us-nowcast", *sorted(f"us-{name}" for name in OTHER_US_MODELS.split())]),
        ("ch", ["ch-crea"]),
        ("de", ["de-gdp"]),
    ],
)
def test_a_preset_declares_its_models_and_all_that_they_read_and_may_be_declared_twice(database, preset, models):
    assert [declare(database, load_configuration(preset)) for _ in range(2)] == [[], []]
    with database.read() as connection:
        assert [model.id for model in catalog.all_models(connection)] == models


SERIES = "[series]\n" + "".join(
    f'{name} = {{ frequency = "{frequency}" }}\n'
    for name, frequency in {"GDP": "quarterly", "GDI": "quarterly", "GFCF": "quarterly", "S1": "monthly"}.items()
)


def test_strings_lists_and_wildcards_are_spelt_out(load, tmp_path):
    load(
        SERIES
        + '[models.m]\nfamily = "bridge"\ntarget = "GDP"\nindicators = ['
        + """
        { series = "S?", transform = "level" }, "*", { series = ["GDI", "X"], transform = "diff" }]"""
    )
    model = load_configuration(str(tmp_path / "my.toml"), ["S2", "S10"]).models["m"].model
    assert [(one.series, one.transform) for one in model.indicators] == [
        *[("S1", "level"), ("S2", "level"), ("GFCF", "log_diff"), ("S10", "log_diff"), ("GDI", "diff"), ("X", "diff")]
    ]


def test_a_wildcard_that_matches_nothing_is_refused(load):
    with pytest.raises(InvalidInputError, match=r"my\.toml: models\.m\.indicators: 's\*' matches no series"):
        load(SERIES + MODEL + 'indicators = ["s*"]')


def test_a_model_that_cannot_work_is_refused_with_each_series_and_a_family_that_would_do(load, database):
    weekly = SERIES + 'W1 = { frequency = "weekly" }\nW2 = { frequency = "weekly" }\n'
    with pytest.raises(InvalidInputError, match=r"murasawa: .*W1 is weekly.*W2 is weekly.*the family .*bridge"):
        declare(database, load(weekly + MODEL.replace("evans", "mariano_murasawa") + 'indicators = ["*"]'))
    with database.read() as connection:
        assert catalog.all_series(connection) == catalog.all_models(connection) == []


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (MODEL + "indicators = [7]", "models.m.indicators[1]: expected a table of keys and values, not 7"),
        (MODEL + 'indicators = "A"', "models.m.indicators: expected a list in square brackets, not 'A'"),
        (MODEL + 'start = "soon"', "models.m.start: expected a day, as in 2019-12-31, not 'soon'"),
        (MODEL + "exclude = [[2020-01-01]]", "models.m.exclude[1][2]: it is missing"),
        (MODEL + "order = 1.5", "models.m.order: expected a whole number, not 1.5"),
        ('[sources.s]\nkind = "folder"\npath = 7', "sources.s.path: expected a path in quotes, not 7"),
        ("[sources.s]\npath = 'a'", "sources.s: it needs the key 'kind'"),
    ],
)
def test_a_value_of_the_wrong_kind_is_told_what_to_be(load, text, told):
    with pytest.raises(InvalidInputError) as refusal:
        load(text)
    assert str(refusal.value).endswith(f"my.toml: {told}")
