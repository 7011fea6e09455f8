"""Days of one vehicle, dressed as people save them, must give back the rules they were made of."""

import csv
import io
import json
from datetime import datetime, timedelta
from xml.sax.saxutils import escape, quoteattr

import numpy as np
import openpyxl
import pytest

NAMES = ["Bay 1", "Café du Port", "Smith, J.", "Mühle", "北駅", "Old Yard", "4 Elm Rd", "Max"]
HEADINGS = [
    ("name", "earliest", "latest", "service", "time_window"),
    ("Customer Name", "TW Start", "TW End", "Service Time", "Delivery Window"),
    ("STOP", "READY TIME", "DUE DATE", "dwellTime", "opening hours"),
    ("label", "openFrom", "openTo", "stop_duration", "slot"),
    ("Name", "Frühestens", "Spätestens", "Standzeit", "Zeitfenster"),
    ("naam", "vanaf", "tot", "duur", "tijdvenster"),
    ("Nombre", "hora_inicio", "hora_fin", "Tiempo de servicio", "Horario"),
    ("nom", "Heure de début", "Heure de fin", "Durée", "créneau"),
    ("Название", "Начало", "Конец", "Время обслуживания", "окно"),
    ("名称", "开始时间", "结束时间", "服务时间", "时间窗"),
    ("site", "start", "end", "duration", "window"),
]
SERVICE_UNITS = [("", 1), ("_min", 1), (" (s)", 60), (" [h]", 1 / 60), (" in minutes", 1)]
DAY = datetime(2025, 3, 31)
CLOCKS = [
    lambda at: f"{at:%H:%M}",
    lambda at: f"{at.hour}:{at:%M:%S}",
    lambda at: f"{at:%I:%M %p}".lstrip("0"),
    lambda at: f"{at:%Hh%M}",
    lambda at: f"{at:%H%M}",
    lambda at: at.isoformat(),
    lambda at: f"{at:%Y-%m-%dT%H:%M:%S}+02:00",
    lambda at: f"{at:%d.%m.%Y %H:%M}",
]


def as_delimited(mark):
    def write(rows):
        text = io.StringIO()
        csv.writer(text, delimiter=mark).writerows([list(rows[0]), *map(dict.values, rows)])
        return text.getvalue()

    return write


def as_workbook(rows, *more):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in [list(rows[0]), *(list(row.values()) for row in rows)]:
        book.active.append(row)
    for title, cells in more:
        sheet = book.create_sheet(title)
        for row in cells:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


def properties(row):
    return {key: value for key, value in row.items() if key not in ("lat", "lon")}


def as_geojson(rows):
    features = [
        {
            "type": "Feature",
            "properties": properties(row),
            "geometry": {"type": "Point", "coordinates": [row["lon"], row["lat"]]},
        }
        for row in rows
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


def as_kml(rows):
    marks = (
        "<Placemark><ExtendedData>"
        + "".join(
            f"<Data name={quoteattr(key)}><value>{escape(str(value))}</value></Data>"
            for key, value in properties(row).items()
        )
        + f"</ExtendedData><Point><coordinates>{row['lon']},{row['lat']}</coordinates></Point>"
        "</Placemark>"
        for row in rows
    )
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Folder>{"".join(marks)}</Folder></kml>'


def in_one_column(heading, pattern):
    def write(rows):
        cells = (pattern.format(**row) if row["lat"] else "" for row in rows)
        return as_delimited(",")(
            [properties(row) | {heading: cell} for row, cell in zip(rows, cells, strict=True)]
        )

    return write


TABLES = [
    *map(as_delimited, ",;\t"),
    as_workbook,
    in_one_column("WKT", "POINT ({lon} {lat})"),
    in_one_column("GPS", "{lat}, {lon}"),
    in_one_column("where", "({lat},{lon})"),
]
DOCUMENTS = [json.dumps, lambda rows: json.dumps({"day": 7.5, "stops": rows}), as_geojson, as_kml]


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def dressed_day(rng):
    """Its rows, and the windows, service and depot that they stand for."""
    leaves = int(pick(rng, [420, 510, 1350]))
    opens = leaves + 15 * rng.integers(0, 16, len(NAMES))
    windows = {i: (int(x), int(x + 15 * rng.integers(1, 9))) for i, x in enumerate(opens)}
    service, depot = dict(enumerate((15 * rng.integers(0, 3, 8)).tolist())), int(rng.integers(8))
    windows[depot] = leaves, leaves + 420
    name, earliest, latest, stay, window = pick(rng, HEADINGS)
    (suffix, factor), clock = pick(rng, SERVICE_UNITS), pick(rng, CLOCKS)
    between, rows = pick(rng, [None, None, "-", " – ", " to "]), []
    for stop, label in enumerate(NAMES):
        sides = [clock(DAY + timedelta(minutes=side)) for side in windows[stop]]
        row = {name: label, "lat": round(48 + rng.random(), 5), "lon": round(9 + rng.random(), 5)}
        row |= {window: between.join(sides)} if between else {earliest: sides[0], latest: sides[1]}
        row |= {stay + suffix: service[stop] * factor, "parcels": int(rng.integers(9))}
        rows.append(row | {"Type": "Depot" if stop == depot else "customer", "remark": "ring 2 x"})
    order = rng.permutation(list(rows[0])).tolist()
    return [{key: row[key] for key in order} for row in rows], windows, service, depot


@pytest.mark.parametrize("seed", range(150))
def test_a_dressed_day_keeps_its_rules_and_accounts_for_the_rest(read, seed):
    rng = np.random.default_rng(seed)
    rows, windows, service, depot = dressed_day(rng)
    write, spare = pick(rng, TABLES + DOCUMENTS), ["parcels", "remark"]
    if write in TABLES and rng.random() < 0.5:
        rows.append(dict.fromkeys(rows[0], "") | {next(iter(properties(rows[0]))): "Total"})
        spare.append("Total")
    instance = read(write(rows), speed="30km/h")
    assert list(instance.labels) == NAMES
    assert (instance.rules.windows, instance.rules.service) == (windows, service)
    assert (instance.start, instance.clock) == (depot, 60)
    assert instance.rules.times.costs == pytest.approx(instance.costs / 500)
    assert all(repr(word) in " ".join(instance.warnings) for word in spare)


@pytest.mark.parametrize("seed", range(60))
def test_a_dressed_sheet_gives_its_rules_to_a_matrix(read, tmp_path, seed):
    rng = np.random.default_rng(seed)
    rows, windows, service, depot = dressed_day(rng)
    content = pick(rng, [*TABLES, json.dumps, as_geojson, as_kml])(rows)
    (tmp_path / "sheet").write_bytes(content.encode() if isinstance(content, str) else content)
    order = rng.permutation(len(NAMES)).tolist()
    matrix = {"labels": [NAMES[at] for at in order], "m": rng.integers(9, 40, (8, 8)).tolist()}
    instance = read(json.dumps(matrix), stops=tmp_path / "sheet", time_unit="minutes")
    assert instance.rules.windows == {order.index(row): x for row, x in windows.items()}
    assert instance.rules.service == {order.index(row): x for row, x in service.items()}
    assert instance.start == order.index(depot)
    assert "'parcels'" in " ".join(instance.warnings)


def as_npz(**arrays):
    np.savez(saved := io.BytesIO(), **arrays)
    return saved.getvalue()


MATRIX = [[0, 3, 4, 9], [2, 0, 7, 5], [6, 1, 0, 8], [4, 9, 2, 0]]
POINTS = [{"name": f"P{i}", "x": 3 * i, "y": i * i} for i in range(5)]
ARCS = [(a, b, MATRIX[a][b]) for a in range(4) for b in range(4) if a != b]
READERS = {
    "a key beside a matrix": lambda word: json.dumps({"matrix": MATRIX, word: [1, 2]}),
    "a key beside an inner matrix": lambda word: json.dumps({"a": {"times": MATRIX, word: [1]}}),
    "a key beside places": lambda word: json.dumps({"stops": POINTS, word: {"a": 1}}),
    "a key of a place": lambda word: json.dumps([*POINTS, POINTS[0] | {word: 1}]),
    "a title": lambda word: f"{word}\n{as_delimited(',')(POINTS)}",
    "a sheet": lambda word: as_workbook(POINTS, (word, [["call first"]])),
    "a column of arcs": lambda word: (
        f"from,to,cost,{word}\n" + "".join(f"s{a},s{b},{x},dry\n" for a, b, x in ARCS)
    ),
    "a model's parameter": lambda word: f"d = {MATRIX};\n{word} = 77;",
    "an array": lambda word: as_npz(costs=MATRIX, **{word: [[0, 5]] * 4}),
    "a job's key": lambda word: json.dumps(
        {"vehicles": [{"start": [2, 48]}], "jobs": [{"id": 1, "location": [2, 49], word: 1}]}
    ),
}


@pytest.mark.parametrize("word", ["zorble", "setup", "demands"])
@pytest.mark.parametrize("kind", READERS)
def test_what_is_not_used_is_named(read, kind, word):
    instance = read(READERS[kind](word))
    assert word in " ".join([*instance.warnings, *instance.how_read])
