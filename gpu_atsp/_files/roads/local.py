"""This module routes on a map file, which OSRM's package prepares once and then uses in this
process.
"""

import hashlib
import os
import re
import shutil
import subprocess
import tempfile
import zlib
from contextlib import suppress
from functools import lru_cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from ..._common.errors import InputError
from ..._common.system import cache_folder
from ..._common.types import Array, Report
from ..._problem.instance import Roads
from .router import RefusalError, Router

_SCRIPTS = {"car": "car.lua", "bike": "bicycle.lua", "foot": "foot.lua"}
_ENDINGS = (".pbf", ".osm", ".osm.bz2", ".osm.gz")
_TICK_SECONDS = 0.1
_CONTENTS = "contents"
_CHECKED_BYTES = 1 << 22


class LocalMap(Router):
    most_places = 1000

    def __init__(self, roads: Roads, report: Report) -> None:
        super().__init__(roads, report)
        self._map = Path(roads.source)
        self._profile = roads.profile or "car"
        stamp = map_stamp(self._map)
        try:
            release = version("osrm-bindings")
        except PackageNotFoundError:
            raise InputError(
                'a map file needs OSRM: run `pip install ".[roads]"` in gpu-atsp\'s source folder, '
                "with Python 3.12 or newer. An OSRM server's URL needs neither"
            ) from None
        family = _digest(self._map.resolve(), self._profile)
        edition = _digest(stamp, release)
        folder = cache_folder() / "maps" / f"{family}-{edition}"
        if not _is_sound(folder):
            shutil.rmtree(folder, ignore_errors=True)
            _engine.cache_clear()
            try:
                self._prepare(folder)
            except OSError as error:
                advice = "GPU_ATSP_CACHE names another folder"
                raise InputError(f"the prepared map cannot be kept: {error}; {advice}") from None
            for outdated in set(folder.parent.glob(f"{family}-*")) - {folder}:
                shutil.rmtree(outdated, ignore_errors=True)
        self._engine = _engine(folder)

    @property
    def description(self) -> str:
        way = "on foot" if self._profile == "foot" else f"by {self._profile}"
        return f"{way} on the map {self._map.name}"

    def ask(self, service: str, places: Array, **options: Any) -> Any:
        import osrm

        name = service.title()
        coordinates = list(map(tuple, places.tolist()))
        parameters = getattr(osrm, f"{name}Parameters")(coordinates=coordinates, **options)
        try:
            return getattr(self._engine, name)(parameters)
        except RuntimeError as error:
            code, _, message = str(error).partition(" - ")
            raise RefusalError(code, message) from None

    def _prepare(self, folder: Path) -> None:
        """Prepares the map in a folder of its own, so that no other process finds it half done."""
        script = _package() / "share" / "profiles" / _SCRIPTS[self._profile]
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent, ignore_cleanup_errors=True) as scratch:
            (draft := Path(scratch, "draft")).mkdir()
            base = draft / "map.osrm"
            log = Path(scratch, "log")
            self._run(1, log, "extract", self._map.resolve(), "--profile", script, "--output", base)
            self._run(2, log, "contract", base)
            (draft / _CONTENTS).write_text(_contents(draft))
            try:
                draft.rename(folder)
            except OSError:
                if not folder.exists():  # else another process was quicker
                    raise

    def _run(self, step: int, log: Path, tool: str, *arguments: str | Path) -> None:
        with log.open("wb") as output:
            words = [*map(_word, arguments), "--verbosity", "ERROR"]
            process = start_tool(tool, words, stdout=output, stderr=output)
        try:
            while process.returncode is None:
                self.report(None, f"preparing {self._map.name} once, step {step} of 2")
                with suppress(subprocess.TimeoutExpired):
                    process.wait(_TICK_SECONDS)
        except BaseException:
            process.kill()
            process.wait()
            raise
        if process.returncode:
            said = re.sub(r"\x1b\[\d+m|\[[^\]]*\] ", "", log.read_text("utf-8", "replace"))
            cause = " ".join(said.split())[:300] or "it may have run out of memory"
            raise InputError(f"OSRM cannot prepare {self._map.name} for {self._profile}: {cause}")


def map_stamp(path: Path) -> tuple[int, int]:
    """Changes with the file. A country's map would take too long to hash."""
    try:
        facts = path.stat()
    except OSError as error:
        advice = "--roads takes a map file, or a URL that begins with http:// or https://"
        raise InputError(f"the map {path}: {error.strerror}; {advice}") from None
    if not path.name.endswith(_ENDINGS) or not path.is_file():
        raise InputError(f"the map {path} must be a file from OpenStreetMap: .osm.pbf or .osm")
    return facts.st_size, facts.st_mtime_ns


def _contents(folder: Path) -> str:
    """Lists a prepared map's files, each with its size and a checksum of its start."""
    lines = []
    for file in sorted(folder.glob("map.*")):
        with file.open("rb") as content:
            checksum = zlib.crc32(content.read(_CHECKED_BYTES))
        lines.append(f"{file.name} {file.stat().st_size} {checksum}\n")
    return "".join(lines)


def _is_sound(folder: Path) -> bool:
    """OSRM would crash on a file that is cut short."""
    try:
        return (folder / _CONTENTS).read_bytes().decode().split() == _contents(folder).split()
    except (OSError, ValueError):
        return False


def _package() -> Path:
    import osrm

    return Path(osrm.__file__).parent


def start_tool(name: str, words: list[str], **how: Any) -> "subprocess.Popen[bytes]":
    """Starts one of OSRM's tools directly, since killing `python -m osrm` would leave the tool
    running.
    """
    program = shutil.which(f"osrm-{name}", path=_package() / "bin") or f"osrm-{name}"
    libraries = _package().with_name("osrm_bindings.libs")
    environment = os.environ | {"PATH": f"{libraries}{os.pathsep}{os.environ.get('PATH', '')}"}
    return subprocess.Popen([program, *words], stdin=subprocess.DEVNULL, env=environment, **how)


def _word(argument: str | Path) -> str:
    """Returns an argument as OSRM needs it.

    OSRM ends a path at its first space, unless it has quotes of its own.
    """
    if isinstance(argument, str):
        return argument
    return '"' + re.sub(r'(["\\])', r"\\\1", str(argument)) + '"'


def _digest(*facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


@lru_cache(maxsize=1)
def _engine(folder: Path) -> Any:
    import osrm

    try:
        base = str(folder / "map.osrm")
        return osrm.OSRM(algorithm="CH", storage_config=base, use_shared_memory=False)
    except RuntimeError as error:
        raise InputError(f"the prepared map is damaged ({error}); delete {folder}") from None
