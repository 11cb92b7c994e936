"""The ids `.` and `..`, which clients take out of a path."""

import pytest
from sqlalchemy import insert

from daycast.errors import InvalidInputError
from daycast.ingest.naming import rename_series
from daycast.store import tables
from tests.api.helpers import WRITER, client_on


@pytest.mark.parametrize("name", [".", ".."])
def test_such_an_id_is_refused_when_new_and_can_be_read_when_stored(lite, name):
    upload = {"content": f"series_id,date,value\n{name},2019-01,1\n{name},2019-02,2\n", "headers": WRITER}
    with client_on(lite) as client:
        refused = client.post("/v1/imports", **upload)
        assert refused.status_code == 422 and "cannot name a series" in refused.json()["detail"]
        with pytest.raises(InvalidInputError, match="cannot name a series"):
            rename_series(lite, "A", name, by="test")
        with lite.write() as connection:  # as an earlier release let it in
            connection.execute(insert(tables.series), {"id": name, "frequency": "monthly"})
        assert client.post("/v1/imports", **upload).is_success
        assert client.get(f"/v1/series/{name}%20").json()["id"] == name
        assert [row["value"] for row in client.get(f"/v1/series/{name}%20/observations").json()["items"]] == [1, 2]
