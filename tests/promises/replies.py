"""A server's replies, as data that can be compared."""

import csv
import io
import json

from prometheus_client.parser import text_string_to_metric_families

from tests.promises.comparison import Table

_HEADERS = ("content-type", "content-disposition", "location", "link", "www-authenticate", "allow", "x-request-id")
_DURATIONS = "daycast_http_request_duration_seconds"


def replies(client, requests):
    """By a label that names the request."""
    return {f"{n} {request.method} {request.address} ": _reply(client, request) for n, request in enumerate(requests)}


def table_of(text):
    header, *rows = csv.reader(io.StringIO(text))
    return Table(header, rows)


def _reply(client, request):
    body = {"content" if isinstance(request.body, bytes) else "json": request.body}
    built = client.build_request(request.method, request.address, headers={"X-Request-ID": "promised"}, **body)
    for name, value in request.headers:
        if value is None:
            del built.headers[name]
        else:
            built.headers[name] = value
    response, origin = client.send(built), str(client.base_url)
    headers = {name: response.headers[name].replace(origin, "") for name in _HEADERS if name in response.headers}
    text = response.content.decode().replace(origin, "")
    reply = {"status": response.status_code, "headers": headers, "body": _parsed(headers["content-type"], text)}
    if tag := response.headers.get("etag"):
        built.headers["If-None-Match"] = tag
        reply["status with its ETag"] = client.send(built).status_code
    return reply


def _parsed(content_type, text):
    readers = {"text/csv": table_of, "text/event-stream": _events, "text/plain": _metrics}
    return readers.get(content_type.partition(";")[0], json.loads)(text)


def _events(text):
    frames = (dict(line.split(": ", 1) for line in frame.splitlines()) for frame in text.split("\n\n") if frame)
    return [frame | {"data": json.loads(frame["data"])} for frame in frames]


def _metrics(text):
    """Daycast's own. Of the requests' durations, which no two runs share, only the labels of their counts."""
    found = {}
    for family in text_string_to_metric_families(text):
        if family.name.startswith("daycast_"):
            timed = family.name == _DURATIONS
            found[family.name] = {"type": family.type} | {
                f"{sample.name} {sorted(sample.labels.items())}": None if timed else float(sample.value)
                for sample in family.samples
                if not timed or sample.name.endswith("_count")
            }
    return found
