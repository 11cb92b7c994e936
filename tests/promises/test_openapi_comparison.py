"""The comparison of OpenAPI documents lets optional additions through, and nothing that narrows."""

import pytest

from tests.promises.openapi import narrowings

LIMIT = {"in": "query", "name": "limit", "schema": {"maximum": 100}}
ORDER = {"in": "query", "name": "order", "schema": {"enum": ["asc", "desc"]}}


def document(parameters=(LIMIT, ORDER), fields=("period", "value"), required=("period",), path="/releases"):
    body = {"properties": {"values": {"items": {"$ref": "#/components/schemas/Value"}}}}
    operation = {"operationId": "post", "parameters": parameters}
    operation["requestBody"] = {"content": {"application/json": {"schema": body}}}
    value = {"properties": {name: {} for name in fields}, "required": required}
    return {"paths": {path: {"post": operation}}, "components": {"schemas": {"Value": value}}}


def test_additions_pass():
    wider = [LIMIT | {"schema": {"maximum": 200}}, ORDER, ORDER | {"name": "sort"}]
    assert not list(narrowings(document(), document(wider, ("period", "value", "note"), required=())))


@pytest.mark.parametrize(
    ("new", "fault"),
    [
        (document(path="/other"), "'/releases') is gone"),
        (document([LIMIT]), "'order') is gone"),
        (document([LIMIT, ORDER | {"required": True}]), "'order') has become required"),
        (document([LIMIT, ORDER, ORDER | {"name": "sort", "required": True}]), "'sort') has become required"),
        (document([LIMIT, ORDER | {"schema": {"enum": ["asc"]}}]), "narrower enum"),
        (document([LIMIT | {"schema": {"maximum": 99}}, ORDER]), "narrower maximum"),
        (document(fields=("period",)), "'value') is gone"),
        (document(required=("period", "value")), "'value') has become required"),
    ],
)
def test_a_narrowing_is_found(new, fault):
    (found,) = narrowings(document(), new)
    assert found.endswith(fault)
