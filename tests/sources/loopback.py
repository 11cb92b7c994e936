"""A web server on loopback whose replies a test decides."""

import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit


class Request(NamedTuple):
    path: str
    query: dict
    headers: dict
    body: bytes = b""


class Answer(NamedTuple):
    """`cut` sends half the body under the whole body's length. `hang` sends nothing until the server stops."""

    body: bytes = b""
    status: int = 200
    headers: tuple = ()
    cut: bool = False
    hang: bool = False


class Loopback:
    """A context manager. `answer` turns a Request into an Answer; `requests` lists what was asked."""

    def __init__(self, answer):
        self.answer, self.requests, self._stopping = answer, [], threading.Event()

    def __enter__(self):
        outer = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                parts, body = urlsplit(self.path), self.rfile.read(int(self.headers.get("Content-Length", 0)))
                request = Request(parts.path, dict(parse_qsl(parts.query)), dict(self.headers), body)
                outer.requests.append(request)
                answer = outer.answer(request)
                if answer.hang:
                    outer._stopping.wait()
                    return
                with suppress(ConnectionError):
                    self.send_response(answer.status)
                    for name, value in (*answer.headers, ("Content-Length", len(answer.body))):
                        self.send_header(name, str(value))
                    self.end_headers()
                    self.wfile.write(answer.body[: len(answer.body) // 2] if answer.cut else answer.body)

            do_POST = do_GET

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self._server.shutdown()
        self._server.server_close()
