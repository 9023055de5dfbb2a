"""A server on loopback that answers as OSRM does, for a world of streets due north and due east; or fails as told."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import numpy as np

METRES_A_DEGREE, METRES_A_SECOND = 100_000, 10
LONGEST_URL = 25_000  # OSRM's own, beyond which it says nothing. A proxy's `longest_url` is answered with 414


def metres(sources, destinations):
    """A degree south is twice as long as one north, so that rows and columns can't be mixed up unnoticed."""
    east, north = np.moveaxis(np.array(destinations)[None] - np.array(sources)[:, None], -1, 0)
    return (METRES_A_DEGREE * (abs(east) + np.maximum(north, -2 * north))).round(1)


class StandIn(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.limit, self.longest_url = 100, 8000
        self.faults = []  # for the next requests: a function of the handler, a reply, or None for a sound answer
        self.requests, self.cells = [], []  # each one's path and headers; and the pairs of points answered
        self.amend = lambda answer: answer

    def handle_error(self, *_):
        """The client may have given up."""

    def answer(self, path):
        parts = urlsplit(path)
        *_, service, _, _, places = parts.path.split("/")
        points = [tuple(map(float, place.split(","))) for place in places.split(";")]
        if len(path) > self.longest_url:
            return 414, "<html>"
        if service == "route":
            (start, end), ends = points, [{"distance": 0}] * 2
            line = {"coordinates": [start, (end[0], start[1]), end]}
            return 200, self.amend({"code": "Ok", "routes": [{"geometry": line}], "waypoints": ends})
        if len(points) < 2:
            return 400, {"code": "InvalidOptions", "message": "Number of coordinates needs to be at least two."}
        query = parse_qs(parts.query)
        sources, destinations = (
            [points[int(n)] for n in query[key][0].split(";")] for key in ("sources", "destinations")
        )
        if len(sources) * len(destinations) > self.limit**2:
            return 400, {"code": "TooBig", "message": "Too many table coordinates"}
        self.cells.append((sources, destinations))
        table = metres(sources, destinations)
        tables = {"distances": table.tolist(), "durations": (table / METRES_A_SECOND).tolist()}
        return 200, self.amend({"code": "Ok", **tables, "sources": [{"distance": 1, "location": at} for at in sources]})


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append((self.path, self.headers))
        fault = self.server.faults.pop(0) if self.server.faults else None
        if len(self.path) > LONGEST_URL:
            self.close_connection = True
        elif callable(fault):
            fault(self)
        else:
            self.reply(*fault or self.server.answer(self.path))

    def reply(self, status, body="", headers=()):
        content = (body if isinstance(body, str) else json.dumps(body)).encode()
        self.send_response(status)
        for name, value in {"Content-Length": len(content), **dict(headers)}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *_):
        pass


@contextmanager
def running():
    with StandIn() as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield server
        finally:
            server.shutdown()
