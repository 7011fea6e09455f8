"""This module reads what the name of a column says that it holds."""

import re

from ...._common.errors import InputError
from ...._common.text import folded, nearest_name
from ..units import unit_named, words_of


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_FROM = _set(
    "from origin origins orig source src start tail previous prev prior preceding predecessor "
    "pred follows preceded last old outgoing von van origen origem desde départ depart"
)
_TO = _set(
    "to destination destinations dest dst target end head next following followed successor succ "
    "new incoming nach naar destino hasta vers arrivée"
)
_COST = _set("cost costs time times duration distance dist length weight price")
_LATITUDE = _set(
    "lat latitude latitud latitudine lattitude breite breitengrad широта 纬度 緯度 위도"
)
_LONGITUDE = _set(
    "lon lng long longitude longitud longitudine longtitude länge längengrad долгота 经度 経度 경도"
)
_BESIDE_AN_AXIS = _set("coord coords coordinate coordinates pos position point loc location")
_SERIAL = _set("id ids no nr num number index idx key link row code unnamed")
_NOT_A_STOP = _set("remark remarks note notes comment comments description address demand")
_ADDRESS = _set(
    "address addresses addr street postcode postal zip zipcode adresse anschrift strasse plz adres "
    "straat rue dirección direccion calle endereço indirizzo адрес 地址 住所 주소"
)
NEEDS_COORDINATES = (
    "it has addresses, but gpu-atsp needs coordinates: add the columns lat and lon, which a "
    "geocoder such as Nominatim can find"
)
TOTALS = re.compile(
    r"((grand|row|col|column|sub) ?)?(totals?|sums?|summe|gesamt|totaal|totale|suma|somme"
    r"|итого|合计|合計|Σ|all|average|avg|mean|min|max|minimum|maximum|count)[:.]?",
    re.I,
)


def end_named(name: str) -> str | None:
    """Returns "from" or "to" if a heading names that end of an arc."""
    words = set(words_of(name))
    if (
        words & {"tw", "window", "open"}
        or words & (_COST | _LATITUDE | _LONGITUDE)
        or any(unit_named(w) for w in words if len(w) > 1)
    ):
        return None
    tail = bool(words & _FROM)
    head = bool(words & _TO)
    return None if tail == head else "from" if tail else "to"


def names_an_address(name: str) -> bool:
    return not _ADDRESS.isdisjoint(words_of(name))


def axis_named(name: str) -> str | None:
    """Returns the axis that a heading names: lat, lon, "lat lon", "lon lat", "x y", x, y, x1, y1,
    x2 or y2.
    """
    words = words_of(re.sub(r"(?i)(lat)(lon|lng)|(lon|lng)(lat)", r"\1 \2\3 \4", name))
    angles = ["lat" if w in _LATITUDE else "lon" for w in words if w in _LATITUDE | _LONGITUDE]
    if angles:
        return " ".join(angles)
    words = [w for word in words for w in re.sub(r"^([xy])(coord|pos)", r"\1 \2", word).split()]
    core = [w for w in words if w not in _BESIDE_AN_AXIS and not unit_named(w)]
    if core in (["x", "y"], ["xy"]):
        return "x y"
    if len(core) == 2:
        core = ["1" if w in _FROM else "2" if w in _TO else w for w in core]
    axis = "".join(sorted(core, reverse=True))
    axis = {"easting": "x", "northing": "y"}.get(axis, axis)
    return axis if re.fullmatch(r"[xy][12]?", axis) else None


def coordinate_columns(names: list[str]) -> dict[str, int]:
    """Returns each axis's column, for the one kind of coordinates that the names offer, or else
    nothing.
    """
    axes = [axis_named(name) for name in names]
    kinds = ("lat", "lon"), ("lat lon",), ("lon lat",), ("x1", "y1", "x2", "y2"), ("x", "y")
    for kind in (*kinds, ("x y",)):
        if all(axes.count(axis) == 1 for axis in kind):
            return {axis: axes.index(axis) for axis in kind}
    return {}


def names_a_serial(name: str) -> bool:
    words = words_of(name)
    return name.strip() == "#" or (bool(words) and not _SERIAL.isdisjoint((words[0], words[-1])))


def names_no_stop(name: str) -> bool:
    """Returns whether a matrix's column of this name, which has no row, is plainly
    something else.
    """
    words = set(words_of(name))
    return name == "#" or (bool(words) and words <= _SERIAL | _NOT_A_STOP) or bool(axis_named(name))


def find_column(names: list[str], wanted: str, flag: str) -> int:
    """Returns a column, found by its name, or else by its number from 1."""
    for tidy in (str, folded):
        if tidy(wanted) in (tidied := list(map(tidy, names))):
            return tidied.index(tidy(wanted))
    if wanted.isdecimal() and len(wanted) < 9 and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise InputError(f"{flag}: there is no column {wanted!r}{nearest_name(wanted, names)}")
