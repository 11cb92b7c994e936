"""Exits with 0 if the server on the given local port is ready."""

import sys
from http.client import HTTPConnection

connection = HTTPConnection("127.0.0.1", int(sys.argv[1]), timeout=8)
try:
    connection.request("GET", "/readyz")
    reply = connection.getresponse()
except OSError as error:
    sys.exit(str(error))
sys.exit(0 if reply.status == 200 else reply.read().decode())
