"""A stand-in for an OSRM server, which can be made to fail in the ways that servers do."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import pairwise
from urllib.parse import parse_qs

import numpy as np


def seconds(tail, head):
    """Along a grid of streets, on which going west is slow."""
    east, north = np.subtract(head, tail) * 10_000
    return round(float(abs(north) + max(east, -3 * east)), 1)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        server.asked.append((self.path, self.headers))
        if server.faults and (fault := server.faults.pop(0)):
            return fault(self)
        path, _, query = self.path.partition("?")
        *_, service, _, _, points = path.split("/")
        places = [tuple(map(float, point.split(","))) for point in points.split(";")]
        if set(places) & server.unplaced:
            return self.reply(400, {"code": "NoSegment"})
        options = {name: value for name, [value] in parse_qs(query, separator="&").items()}
        answer = getattr(self, service)(places, options)
        self.reply(200 if answer["code"] == "Ok" else 400, answer)

    def nearest(self, places, options):
        return {"code": "Ok"}

    def table(self, places, options):
        tails, heads = (
            [places[int(at)] for at in options[side].split(";")]
            for side in ("sources", "destinations")
        )
        if len(tails) * len(heads) > self.server.most**2:
            return {"code": "TooBig", "message": "Too many table coordinates"}
        island = self.server.island
        times = [
            [None if (a in island) != (b in island) else seconds(a, b) for b in heads]
            for a in tails
        ]
        metres = [[time and 10 * time for time in row] for row in times]
        sources = [{"location": self.server.moved.get(tail, tail)} for tail in tails]
        return {"code": "Ok", "durations": times, "distances": metres, "sources": sources}

    def route(self, places, options):
        if len(places) > self.server.most:
            return {"code": "TooBig"}
        times = [seconds(*leg) * self.server.slowness for leg in pairwise(places)]
        legs = [{"duration": x, "distance": 10 * x, "steps": [{"mode": "driving"}]} for x in times]
        line = [places[0], *(at for a, b in pairwise(places) for at in ((b[0], a[1]), b))]
        return {"code": "Ok", "routes": [{"legs": legs, "geometry": {"coordinates": line}}]}

    def reply(self, status, body, **headers):
        content = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.send_response(status)
        for name, value in {"Content-Length": len(content), **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *_):
        pass


@contextmanager
def serving():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        vars(server).update(asked=[], faults=[], most=100, slowness=1, moved={})
        vars(server).update(island=set(), unplaced=set())
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
