import json
import re
from itertools import pairwise, permutations

import numpy as np
import pytest
from helpers import run

import gpu_atsp
from gpu_atsp import InputError, Instance, Rules


def town(seed, n):
    places = np.random.default_rng(seed).integers(0, 30, (n, 2))
    costs = abs(places[:, None] - places).sum(axis=2) + 1 - np.eye(n, dtype=int)
    names = [f"s{stop}" for stop in range(n)]

    def sheet(stops):
        return Instance(costs[np.ix_(stops, stops)], [names[stop] for stop in stops])

    return costs, sheet


def begins(result):
    rows = [row for row in result.schedule if row.get("kind") != "break"]
    return {name: x["arrival"] + x["wait"] for name, x in zip(result.route, rows, strict=True)}


def named_routes(result):
    names = iter(result.route)
    return [[next(names) for _ in route] for route in result.routes]


def serving(sheet, **rules):
    return Rules(service=dict.fromkeys(sheet.labels[1:], 5), **rules)


@pytest.mark.parametrize("seed", range(12))
def test_the_rest_of_one_route_is_the_best_that_keeps_the_promises(seed):
    costs, sheet = town(seed, 9)
    morning, noon = sheet(range(7)), sheet(range(9))
    plan = gpu_atsp.solve(morning, rules=serving(morning), start=0, seed=0)
    planned = {int(name[1:]): time for name, time in begins(plan).items()}
    now = plan.schedule[2]["departure"] + seed % 3 - 1
    done, rest = plan.tour[:3], plan.tour[3:]
    keep_order, leeway = bool(seed % 2), [None, 25, 10][seed // 4]

    def cost(order, is_free):
        time = plan.schedule[2]["departure"]
        time = time if order[0] == rest[0] else max(time, now)
        if keep_order and not is_free and [stop for stop in order if stop in rest] != rest:
            return np.inf
        for tail, head in pairwise([done[-1], *order]):
            time += costs[tail, head]
            if leeway is not None and not is_free and head in planned:
                if (time := max(time, planned[head] - leeway)) > planned[head] + leeway:
                    return np.inf
            time += 5
        return sum(costs[leg] for leg in pairwise([*done, *order, 0]))

    best, free = (min(cost(x, is_free) for x in permutations([*rest, 7, 8])) for is_free in (0, 1))
    again = {"from_plan": plan, "now": now, "keep_order": keep_order, "keep_times": leeway}
    result = gpu_atsp.solve(noon, rules=serving(noon), seed=0, **again)
    assert (result.tour[:3], result.cost) == (done, best)
    assert result.lower_bound <= best
    assert result.changes["added"] == ["s7", "s8"]
    assert result.changes["cost_of_keeping"] == (best - free if keep_order or leeway else None)
    moved = {name: time - planned.get(int(name[1:]), time) for name, time in begins(result).items()}
    assert {x["name"]: x["by"] for x in result.changes["moved"]} == {
        a: b for a, b in moved.items() if b
    }
    assert gpu_atsp.solve(noon, **json.loads(json.dumps(result.settings))).tour == result.tour


@pytest.mark.parametrize("now", [0, 13, 41, 52, 58, 77, 120, 900])
@pytest.mark.parametrize("closed", [True, False])
def test_a_day_that_has_not_changed_keeps_every_time_and_break(now, closed):
    _, sheet = town(1, 14)
    day = sheet(range(14))
    loads = {"deliveries": dict.fromkeys(day.labels[1:], 1), "capacity": 4, "reload": 6}
    rules = serving(day, vehicles=2, breaks=[(50, 60, 9)], limit=130, **loads)
    plan = gpu_atsp.solve(day, rules=rules, seed=0, closed=closed, generations=8)
    result = gpu_atsp.solve(
        day, rules=rules, from_plan=plan, now=now, keep_times=0, keep_order=True
    )
    assert (result.changes["moved"], result.finishes) == ([], plan.finishes)
    kinds = [[(x["kind"], x["load"]) for x in each.schedule] for each in (result, plan)]
    assert kinds[0] == kinds[1]


@pytest.mark.parametrize("objective", ["finish", "duration", "longest"])
@pytest.mark.parametrize("now", [0, 30, 900])
def test_the_bound_on_what_is_left_is_true_and_says_something(objective, now):
    day = town(3, 7)[1](range(7))
    plan = gpu_atsp.solve(day, rules=serving(day, vehicles=2), objective=objective)
    result = gpu_atsp.solve(day, rules=serving(day), from_plan=plan, now=now)
    assert plan.cost / 3 < result.lower_bound <= result.cost == plan.cost


def test_goods_stay_on_their_van_and_new_ones_are_fetched():
    _, sheet = town(2, 12)

    def rules(day, **more):
        return serving(day, deliveries=dict.fromkeys(day.labels[1:], 1), **more)

    morning = sheet(range(11))
    plan = gpu_atsp.solve(morning, rules=rules(morning, vehicles=2, capacity=6), seed=0)
    first, second = named_routes(plan)
    noon = sheet([stop for stop in range(12) if f"s{stop}" != first[-1]])
    result = gpu_atsp.solve(noon, rules=rules(noon, reload=3), from_plan=plan, now=1, seed=0)
    assert result.changes["dropped"] == [first[-1]]
    assert result.schedule[0]["load"] == len(first) - 1  # the dropped stop's goods are on board
    for before, after in zip((first[:-1], second), named_routes(result), strict=True):
        trip = after[: [*after, "s0"].index("s0", 1)]
        assert sorted(trip) == sorted(before)
    assert "s11" in result.route


SHEET = "name,x,y,earliest,latest,service,done\nDepot,0,0,08:00,,,\n"
SHEET += "".join(f"{name},{10 * at},{at % 2},,,20,\n" for at, name in enumerate("ABCD", 1))


@pytest.fixture
def at_noon(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def solve(sheet, *words):
        (tmp_path / "day.csv").write_text(sheet)
        return run("solve", "day.csv", "--time-unit", "minutes", "--seed", 0, *words)

    solve(SHEET, "--open", "-o", "plan.json")
    return lambda sheet, *words: solve(sheet, "--from-plan", "plan.json", "--now", "08:45", *words)


def test_the_summary_says_what_moved_and_what_the_promises_cost(at_noon):
    printed = at_noon(SHEET + "New,25,0,,,20,\n", "--keep-times", "10min").stdout
    assert "Depot > A > B > C > D > New\n" in printed
    assert "Moved:   none" in printed
    assert "more than a free plan" in printed
    assert "C (+20 min" in at_noon(SHEET + "New,25,0,,,20,\n").stdout


def test_a_column_says_what_is_done(at_noon):
    sheet = SHEET.replace("A,10,1,,,20,", "A,10,1,,,20,no").replace("B,20,0,,,20,", "B,20,0,,,20,x")
    result = json.loads(at_noon(sheet, "--json").stdout)
    assert (result["route"], result["changes"]["done"]) == (["Depot", *"BACD"], ["B"])


@pytest.mark.parametrize(
    ("sheet", "says"),
    [
        (SHEET + "New,90,0,,10:30,20,\n", "promises.*'C'"),
        (SHEET.replace("D,40,0,,", "D,40,0,12:00,"), "promised time.*'D'"),
        (SHEET + "New,5,0,,08:30,20,\n", "too late for 'New'"),
        (SHEET.lower().replace("depot", "Depot"), "another sheet.*'A', 'B'"),
        (SHEET.replace("B,20,0,,,20,\n", ""), "'B' is where a route is"),
    ],
)
def test_an_error_names_the_stops(at_noon, sheet, says):
    refused = at_noon(sheet, "--keep-times", "10min")
    assert refused.returncode
    assert re.search(says, refused.stderr)


def test_an_initial_tour_may_lack_stops_and_have_others(at_noon, tmp_path):
    (tmp_path / "new.csv").write_text(SHEET.replace("A,10", "Z,15"))
    for more in (["--time-unit", "minutes"], ["--ignore-rules"]):
        done = run("solve", "new.csv", "--initial-tour", "plan.json", "--open", *more)
        assert done.returncode == 0
        assert "left out: 'A'" in done.stderr
        assert "lacks 'Z'" in done.stderr
    costs, _ = town(0, 7)
    result = gpu_atsp.solve(costs, initial_tour=[0, 3, 2, 9, 1, 4], generations=0)
    assert (sorted(result.tour), len(result.warnings)) == ([*range(7)], 2)


def test_the_options_need_each_other():
    with pytest.raises(InputError, match="--from-plan"):
        gpu_atsp.solve(np.ones((3, 3)), keep_order=True)
    with pytest.raises(InputError, match="no times"):
        gpu_atsp.solve(np.ones((3, 3)), from_plan=gpu_atsp.solve(np.ones((3, 3))), now=1)
