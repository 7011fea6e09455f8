"""This module talks to an OSRM server.

It is the only address that is ever asked, so redirects are not followed.
"""

import gzip
import hashlib
import json
import os
import re
import time
import zlib
from base64 import b64encode
from contextlib import suppress
from http.client import HTTPException
from pathlib import Path
from typing import Any
from urllib import request
from urllib.parse import unquote, urlsplit

from ..._common.errors import DeviceError, InputError
from ..._common.system import cache_folder
from ..._common.types import Array, Report
from ..._common.version import VERSION
from ..._problem.instance import Roads
from .router import RefusalError, Router, Tables

TIMEOUT_SECONDS = 30.0
PAUSES = (0.5, 2.0, 5.0)
"""So many seconds pass before each further try."""
_LONGEST_PAUSE = 60
# A server's map may change.
_KEPT_SECONDS = 24 * 3600
_BUSY = (408, 429, 500, 502, 503, 504)
_URL_TOO_LONG = (413, 414, 431)
_MODES = {"car": "driving", "bike": "cycling", "foot": "walking"}


class _PassingError(Exception):
    """This is a failure that another try may not meet."""

    def __init__(self, cause: str, pause: float = 0) -> None:
        super().__init__(cause)
        self.pause = pause


class Server(Router):
    most_places = 100  # osrm-routed's own limit, unless it is told another

    def __init__(self, roads: Roads, report: Report) -> None:
        super().__init__(roads, report)
        try:
            url = urlsplit(roads.source)
            if not (url.hostname and url.port != 0 and re.fullmatch(r"[!-~]+", roads.source)):
                raise ValueError
        except ValueError:
            raise InputError("--roads: write a server's URL as http://localhost:5000") from None
        # Messages show only this, since the rest may hold a password or a key.
        self._host = url.netloc.rpartition("@")[2]
        self._query = url.query
        prefix = re.sub(r"/(table|route|trip|nearest)/v1(/.*)?$", "", url.path).rstrip("/")
        self._base = f"{url.scheme}://{self._host}{prefix}"
        self._headers = {"User-Agent": f"gpu-atsp/{VERSION}"}
        if url.username is not None:
            login = f"{unquote(url.username)}:{unquote(url.password or '')}"
            self._headers["Authorization"] = f"Basic {b64encode(login.encode()).decode()}"
        self._opener = request.OpenerDirector()
        if url.hostname not in ("localhost", "127.0.0.1", "::1"):
            self._opener.add_handler(request.ProxyHandler())
        self._opener.add_handler(request.HTTPHandler())
        self._opener.add_handler(request.HTTPSHandler())
        self._folder = cache_folder() / "answers"
        self._used_cache = False
        self._unchecked: tuple[dict[str, Any], Path] | None = None

    @property
    def description(self) -> str:
        return f"on the roads of {self._host}" + (" (from the cache)" if self._used_cache else "")

    def tables(self, places: Array, with_distances: bool) -> Tables:
        with suppress(OSError):
            for file in self._folder.iterdir():
                if _is_stale(file):
                    file.unlink()
        found = super().tables(places, with_distances)
        if self.roads.profile is not None:
            self._check_profile(places[[0, (found.durations[0] > 0).argmax()]])
        return found

    def ask(self, service: str, places: Array, **options: Any) -> Any:
        points = ";".join(f"{lon:.6f},{lat:.6f}" for lon, lat in places.tolist())
        terms = [f"{name}={_spelled(name, value)}" for name, value in options.items()]
        query = "&".join(filter(None, [*terms, "generate_hints=false", self._query]))
        url = f"{self._base}/{service}/v1/{self.roads.profile or 'car'}/{points}?{query}"
        # Earlier releases kept answers that were not checked, under shorter names.
        kept = self._folder / hashlib.sha256(url.encode()).hexdigest()[:40]
        answer = self._unchecked = None
        with suppress(OSError, EOFError, ValueError, zlib.error):
            answer = None if _is_stale(kept) else json.loads(gzip.decompress(kept.read_bytes()))
            self._used_cache |= answer is not None
        if answer is None:
            answer = self._fetch_patiently(url)
            self._unchecked = answer, kept
        if answer["code"] != "Ok":
            raise RefusalError(str(answer["code"])[:40], str(answer.get("message", ""))[:200])
        return answer

    def accept(self) -> None:
        if self._unchecked is not None:
            _keep(*self._unchecked)

    def _check_profile(self, places: Array) -> None:
        """Checks that the server travels in the way that was asked for. osrm-routed has one way to
        travel, whatever a request names, and its steps show which.
        """
        try:
            answer = self.ask("route", places, steps=True, overview=False)
            modes = {step["mode"] for step in answer["routes"][0]["legs"][0]["steps"]}
        except (RefusalError, LookupError, TypeError):
            return
        self.accept()
        known = [profile for profile, mode in _MODES.items() if mode in modes]
        if known and self.roads.profile not in known:
            raise InputError(
                f"the server {self._host} was prepared for the profile {known[0]}, and cannot "
                f"route for {self.roads.profile}"
            )

    def _fetch_patiently(self, url: str) -> dict[str, Any]:
        for pause in (*PAUSES, None):
            try:
                return self._fetch(url)
            except _PassingError as failure:
                cause = str(failure)
                if pause is not None:
                    self.report(None, f"trying {self._host} again")
                    time.sleep(min(max(pause, failure.pause), _LONGEST_PAUSE))
        raise DeviceError(f"the server {self._host} failed {len(PAUSES) + 1} times: {cause}")

    def _fetch(self, url: str) -> dict[str, Any]:
        deadline = time.monotonic() + TIMEOUT_SECONDS
        body = bytearray()
        try:
            asked = request.Request(url, headers=self._headers)
            with self._opener.open(asked, timeout=TIMEOUT_SECONDS) as reply:
                while piece := reply.read1(1 << 16):
                    body += piece
                    if time.monotonic() > deadline:
                        raise TimeoutError("timed out")
                if reply.length:
                    raise ConnectionError("its answer broke off")
        except (OSError, HTTPException) as error:
            raise _PassingError(str(getattr(error, "reason", error))[:200]) from None
        if reply.status in _BUSY:
            wait = reply.headers.get("Retry-After", "")
            raise _PassingError(f"HTTP status {reply.status}", int(wait) if wait.isdecimal() else 0)
        if reply.status in _URL_TOO_LONG:
            return {"code": "TooBig"}
        with suppress(ValueError, RecursionError):
            if isinstance(answer := json.loads(body), dict) and isinstance(answer.get("code"), str):
                return answer
        if 300 <= reply.status < 400:
            elsewhere = reply.headers.get("Location", "").partition("/table/")[0][:100]
            raise DeviceError(f"the server {self._host} redirects to {elsewhere}; name that URL")
        raise DeviceError(
            f"the server {self._host} does not answer as OSRM does (HTTP status {reply.status})"
        )


def _spelled(name: str, value: object) -> str:
    if isinstance(value, list):
        return ("," if name == "annotations" else ";").join(map(str, value))
    return str(value).lower()


def _is_stale(file: Path) -> bool:
    return time.time() - file.stat().st_mtime > _KEPT_SECONDS


def _keep(answer: dict[str, Any], file: Path) -> None:
    """If it can: a cache only saves time."""
    draft = file.with_suffix(f".{os.urandom(4).hex()}")
    with suppress(OSError):
        file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        draft.write_bytes(gzip.compress(json.dumps(answer).encode(), 1))
        draft.replace(file)
