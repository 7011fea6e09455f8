"""What people read: amounts, schedules, help and pictures."""

import csv
import math
import re
import shlex
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from helpers import EXAMPLE, ROOT, random_costs, run, run_json

import gpu_atsp
from gpu_atsp._cli.options import FOR_SOLVE, GROUPS
from gpu_atsp._common.amounts import amount
from gpu_atsp._files.write.itinerary import itinerary
from gpu_atsp._files.write.plots import result_figure
from gpu_atsp._files.write.schedules import readable_columns

PLACES = ROOT / "examples" / "places.csv"
DAY = {"stops": ROOT / "examples" / "rules" / "delivery_day.csv", "time_unit": "minutes"}


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (180214.3799625546, "metres", "180.2 km"),
        (850.04, "metres", "850 m"),
        (12345678, "metres", "12346 km"),
        (0.4, "kilometres", "400 m"),
        (12.5, "millimetres", "12.5 mm"),
        (0, "metres", "0 m"),
        (12.3456, "miles", "12.35 mi"),
        (11523, "seconds", "3 h 12 min"),
        (192, "minutes", "3 h 12 min"),
        (3599.7, "seconds", "1 h"),
        (59.97, "seconds", "60 s"),
        (47.5, "minutes", "47 min 30 s"),
        (-90, "seconds", "-1 min 30 s"),
        (0.25, "seconds", "0.25 s"),
        (12.5, "euros", "12.50 €"),
        (2**62 + 1, None, str(2**62 + 1)),
        (1234567.89, None, "1234567.89"),
        (math.pi, None, "3.14159"),
        (math.pi * 1e7, None, "31415927"),
        (math.pi * 1e-300, None, "3.14159e-300"),
        (1e300, "seconds", "1e+300 seconds"),
    ],
)
def test_amounts(value, unit, text):
    assert amount(value, unit) == text


def test_a_rounded_bound_stays_true():
    sizes = {"km": 1000, "m": 1, "mm": Fraction(1, 1000), "h": 3600, "min": 60, "s": 1, "": 1}

    def value_of(text):
        terms = re.findall(r"([\d.]+) ?([a-z]*)", text)
        return sum(Fraction(x) * sizes[unit] for x, unit in terms) * (-1 if text[0] == "-" else 1)

    rng = np.random.default_rng(0)
    for value in (rng.normal(size=300) * 10 ** rng.uniform(0, 7, 300)).tolist():
        for unit in (None, "metres", "seconds"):
            low, high = (value_of(amount(value, unit, way)) for way in (math.floor, math.ceil))
            assert low <= value <= high
            assert high - low <= abs(value) / 50


def test_the_summary_rounds_and_json_does_not():
    assert "Cost:    180.2 km for 5 stops" in run("solve", PLACES).stdout
    result = run_json("solve", PLACES)
    assert (result["cost"], result["unit"]) == (pytest.approx(180214.3799625546, 1e-12), "metres")


def test_printing_a_result_takes_a_few_short_lines():
    lines = str(gpu_atsp.solve(random_costs(500, 0), generations=1)).splitlines()
    assert [line.split()[0] for line in lines] == ["Route:", "Time:", "Cost:", "Quality:"]
    assert max(map(len, lines)) < 140


def test_the_cost_says_what_it_is_made_of():
    costs, rules = [[0, 1, 50], [1, 0, 50], [50, 50, 0]], gpu_atsp.Rules(optional={2: 7})
    assert "9 for 2 stops, of which the legs are 2" in str(gpu_atsp.solve(costs, rules=rules))
    hours = gpu_atsp.Rules(times=gpu_atsp.Instance(np.ones((3, 3)), unit="hours"))
    result = gpu_atsp.solve(
        gpu_atsp.Instance(costs, unit="metres"), rules=hours, objective="duration"
    )
    assert "3 h for 3 stops, as the day's length" in str(result)


def test_a_schedule_has_one_format_and_each_window(tmp_path):
    flags = ["--stops", DAY["stops"], "--time-unit", "minutes", "-o", tmp_path / "day.csv"]
    table = run("solve", EXAMPLE, *flags).stdout.partition("\n\n")[2]
    assert {len(time) for time in re.findall(r"\d[\d:]+", table)} == {5}
    assert re.search(r"Bakery +08:00-08:45 .*\n(.*\n)*Market +by 11:30 ", table)
    rows = list(csv.DictReader((tmp_path / "day.csv").read_text().splitlines()))
    ours = [cell for row in rows for name, cell in row.items() if "(sheet)" not in name]
    assert {len(cell) for cell in ours if ":" in cell} == {8}
    assert (rows[1]["earliest"], rows[1]["latest"]) == ("08:00:00", "08:45:00")


def test_a_schedule_shows_seconds_or_decimals_where_they_tell():
    def columns(unit, window):
        instance = gpu_atsp.Instance([[0, 90.25], [30, 0]], unit=unit)
        rules = gpu_atsp.Rules(windows={1: window}, late=1)
        lines = itinerary(gpu_atsp.solve(instance, rules=rules), instance)
        return readable_columns([line.times for line in lines], instance)

    assert columns(None, (0, 100))["arrival"] == ["0.00", "90.25", "120.25"]
    assert columns("minutes", (0, 100))["arrival"] == ["00:00", "01:30", "02:00"]
    assert columns("minutes", (0, 90))["late"] == ["00:00:00", "00:00:15", "00:00:00"]


def test_help_begins_with_examples_and_groups_every_option():
    assert sorted(" ".join(GROUPS.values()).split()) == sorted(each.name for each in FOR_SOLVE)
    head, *groups = re.split(r"\n(?=\S.*:\n)", run("solve", "--help").stdout)
    assert head.count("  gpu-atsp solve ") == 3
    assert [group.partition(":")[0] for group in groups] == ["Arguments", *GROUPS]


def figure_of(instance, **options):
    pytest.importorskip("matplotlib")
    result = gpu_atsp.solve(instance, seed=1, **options)
    return result, result_figure(result, instance)


def test_the_route_comes_first_with_numbers_arrows_and_a_true_scale():
    result, figure = figure_of(instance := gpu_atsp.read(PLACES))
    [axes] = figure.axes
    places = {text.get_text(): tuple(text.xy) for text in axes.texts if hasattr(text, "xy")}
    for order, stop in enumerate(result.tour, 1):
        assert (
            places[str(order)] == places[instance.labels[stop]] == tuple(instance.coordinates[stop])
        )
    first = next(text for text in axes.texts if getattr(text, "arrow_patch", None))
    leg = np.diff(instance.coordinates[result.tour[:2]], axis=0)[0]
    assert np.dot(np.subtract(first.xy, first.xyann), leg) > 0
    [kilometres] = [text.get_text() for text in axes.texts if text.get_text().endswith(" km")]
    bar = (axes.transAxes - axes.transData).transform(axes.lines[-1].get_xydata())
    measured = gpu_atsp.points(bar, geographic=True).costs[0, 1] / 1000
    assert measured == pytest.approx(float(kilometres.split()[0]), 0.02)


def test_the_timeline_has_round_ticks_and_the_way_home():
    result, figure = figure_of(gpu_atsp.read(EXAMPLE, **DAY))
    [axes] = figure.axes
    assert {tick % 30 for tick in axes.get_xticks()} == {0}
    assert axes.lines[0].get_xydata()[-1].tolist() == [result.finish, result.n + 1]
    assert axes.get_yticklabels()[-1].get_text().startswith("Depot")


def test_the_search_s_course_is_small_and_only_there_when_it_tells():
    instance = gpu_atsp.points(np.random.default_rng(0).random((400, 2)))
    result, _ = figure_of(instance, generations=20)
    slow = replace(result, seconds=9, optimal=False, history=[(2, 19), (3, 18), (5, 17)])
    route, course = result_figure(slow, instance).axes
    assert course.bbox.height < route.bbox.height / 3
    settled_at_once = replace(slow, history=result.history)
    assert len(result_figure(replace(settled_at_once, seconds=900), instance).axes) == 1


@pytest.mark.parametrize(
    "points", [[[1, 2]], [[1, 2], [1, 2]], [[179.9, 0], [-179.9, 0.1], [179.8, 0]]]
)
def test_odd_routes_are_drawn(points):
    (axes,) = figure_of(gpu_atsp.points(points, geographic=True))[1].axes
    assert np.ptp(axes.lines[0].get_xdata()) < 1


def test_an_lkh_parameter_file_gets_a_command_that_works(tmp_path):
    (tmp_path / "my job.atsp").write_bytes(EXAMPLE.read_bytes())
    lines = (
        "PROBLEM_FILE = my job.atsp",
        "RUNS = 5",
        "TIME_LIMIT=3",
        "SEED = 7",
        "TOUR_FILE = $.txt",
    )
    (tmp_path / "job.par").write_text("\n".join(lines))
    message = run("solve", "job.par", cwd=tmp_path).stderr
    assert message.rstrip().endswith("leave out RUNS")
    assert run_json(*shlex.split(message.split("`")[1])[1:], cwd=tmp_path)["seed"] == 7
    assert (tmp_path / "best.txt.tour").exists()


@pytest.mark.parametrize(
    "sheet",
    [
        "name,address\nA,1 Main St\nB,2 High St\nC,5 Low Rd\n",
        "name,address,demand\nA,1 Main St,3\nB,2 High St,4\nC,5 Low Rd,1\n",
        "Kunde;Straße;Nr;PLZ;Ort\nA;Hauptstr.;1;12345;Ulm\nB;Weg;2;12346;Ulm\nC;Allee;3;12347;Ulm\n",
        "name,address,lat,lon\nA,1 Main St,,\nB,2 High St,,\n",
    ],
)
def test_addresses_need_coordinates(read, sheet):
    with pytest.raises(gpu_atsp.InputError, match="needs coordinates"):
        read(sheet)


def test_addresses_may_label_a_matrix(read):
    assert read("address,1 Main St,2 High St\n1 Main St,0,4\n2 High St,5,0\n").n == 2
    with pytest.raises(gpu_atsp.InputError, match="line 3"):
        read("address,1 Main St,2 High St\n1 Main St,0,4\n2 High St,5x,0\n")


def test_a_dict_of_coordinates():
    result = gpu_atsp.solve({"a": (0, 0), "c": [3, 4], "b": np.array([3, 0])})
    assert (result.cost, sorted(result.route), result.warnings) == (12, ["a", "b", "c"], [])
    town = {"a": (7.41, 43.73), "b": (7.41, 43.74)}
    assert "taken as x and y" in gpu_atsp.solve(town).warnings[0]
    assert gpu_atsp.solve(gpu_atsp.points(town, geographic=True)).cost == pytest.approx(2224, abs=1)
    named = {name: {"lon": lon, "lat": lat} for name, (lon, lat) in town.items()}
    assert gpu_atsp.solve(named).cost == pytest.approx(2224, abs=1)


def test_a_graph_s_weight():
    graph = pytest.importorskip("networkx").DiGraph()
    graph.add_edges_from([(0, 1), (1, 2), (2, 0)], weight=1, toll=5)
    graph.add_edges_from([(1, 0), (2, 1), (0, 2)], weight=2, toll=3)
    assert gpu_atsp.solve(graph).cost == 3
    [result] = gpu_atsp.solve_many([graph], weight="toll")
    assert (result.cost, result.tour) == (9, [0, 2, 1])
    assert gpu_atsp.solve(graph, **result.settings).tour == result.tour
    with pytest.raises(gpu_atsp.InputError, match="weight= can be 'weight', 'toll'"):
        gpu_atsp.solve(graph, weight="tol")
    with pytest.raises(gpu_atsp.InputError, match="no graph"):
        gpu_atsp.solve([[0]], weight="toll")
