"""Whatever is put in place of a value, in a TOML file or a request, the refusal speaks of no class or type."""

import copy
import json
import re
import tomllib
from contextlib import closing
from datetime import date

import pytest

from daycast.config.files import load_configuration
from daycast.errors import InvalidInputError
from daycast.store.database import Database
from tests.api.helpers import WRITER, client_on, refusal
from tests.promises.history import EVERY_KEY

OF_THE_CODE = re.compile(
    r"instance of|<class|\b[A-Z][a-z]+[A-Z][a-z]|tuple|datetime|discriminator|function-|\.(str|int|float|bool)\b"
)
WRONG = (7, -1.5, "x y", True, [], [[1]], {}, {"a": 1})


def places(value, at=()):
    yield at
    for key in value if isinstance(value, dict) else range(len(value[:2])) if isinstance(value, list) else ():
        yield from places(value[key], (*at, key))


def damaged(whole, wrong):
    """Copies, in each of which one value at any depth is replaced by one wrong one."""
    for *path, last in list(places(whole))[1:]:
        for value in wrong:
            holder = own = copy.deepcopy(whole)
            for key in path:
                holder = holder[key]
            holder[last] = value
            yield own


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {toml(own)}" for key, own in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml, value))}]"
    return value.isoformat() if hasattr(value, "isoformat") else json.dumps(value)


@pytest.mark.slow
def test_every_key_of_a_toml_file(tmp_path):
    whole, told, path = tomllib.loads(EVERY_KEY.read_text()), set(), tmp_path / "my.toml"
    for section in ("series", "models", "sources", "webhooks"):
        for name, table in whole[section].items():
            for own in damaged({name: table}, (*WRONG, date(2020, 1, 1))):
                path.write_text(f"{section} = {toml(own)}")
                try:
                    load_configuration(str(path))
                except InvalidInputError as error:
                    told.add(str(error).removeprefix(str(path)))
    assert len(told) > 500
    assert [message for message in told if OF_THE_CODE.search(message) or "Input should" in message] == []


@pytest.mark.slow
def test_every_field_of_a_request(tmp_path):
    value = {"period": "2019-12", "value": 1.0}
    bodies = {
        "/v1/releases": {"series": "A", "released_on": "2020-01-10", "observations": [value], "day_kind": "actual"},
        "/v1/models/m/scenario": {"target": "2019Q4", "as_of": "2020-01-10", "values": [value | {"series": "A"}]},
        "/v1/releases/1/retraction": {"reason": "a slip"},
    }
    with closing(Database.open(f"sqlite:///{tmp_path}/a.db")) as database, client_on(database) as client:
        replies = [
            client.post(path, json=own, headers=WRITER)
            for path, body in bodies.items()
            for own in (*WRONG, *damaged(body, WRONG))
        ]
    told = {refusal(reply, 422) for reply in replies if reply.status_code != 404}
    assert len(told) > 50
    assert [message for message in told if OF_THE_CODE.search(message)] == []
