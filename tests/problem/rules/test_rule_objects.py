"""No rule is ever broken in silence: not one of ours under any method, and not a new one."""

import dataclasses
from itertools import pairwise

import numpy as np
import pytest
from days import DayEnumeration
from fleet_enumeration import FleetEnumeration

import gpu_atsp
from gpu_atsp import InputError, NoTourError, Rules
from gpu_atsp._problem import rules as rule_kinds
from gpu_atsp._problem.rules.rule import Need, Rule

METHODS = ["search", "sample", "regions"]
N = 20
ANGLES = np.arange(N) * 2 * np.pi / N
# The best tour with no rules goes round this circle, one way or the other.
CIRCLE = (1000 * np.column_stack((np.cos(ANGLES), np.sin(ANGLES)))).round()
COSTS = np.linalg.norm(CIRCLE[:, None] - CIRCLE, axis=2).round().astype(int)
HOLED = np.where(np.isin(np.arange(N * N), (N + 2, 2 * N + 1)).reshape(N, N), np.inf, COSTS)
EARLY = {10: (0, 2100)}

# Each field, with whatever it needs to bite.
EXAMPLES = {
    "legs": {"legs": [(0, 10)]},
    "zones": {"zones": [[3, 13]]},
    "one_of": {"one_of": [[3, 13]]},
    "optional": {"optional": {3: -500}},
    "before": {"before": [(10, 1), (10, 19)]},
    "windows": {"windows": EARLY},
    "service": {"service": {1: 5}},
    "times": {"times": HOLED},
    "prizes": {"prizes": dict.fromkeys(range(1, N), 1), "limit": 3000},
    "limit": {"limit": 6000, "optional": dict.fromkeys(range(1, N), 900)},
    "max_duration": {"max_duration": 6000, "optional": dict.fromkeys(range(1, N), 900)},
    "late": {"late": 3, "windows": EARLY},
    "pairs": {"pairs": [(10, 1), (10, 19)]},
    "deliveries": {"deliveries": {10: 2}, "pickups": {1: 1, 19: 1}, "capacity": 2},
    "pickups": {"deliveries": {10: 2}, "pickups": {1: 1, 19: 1}, "capacity": 2},
    "capacity": {"deliveries": {10: 2}, "pickups": {1: 1, 19: 1}, "capacity": 2},
    "vehicles": {"vehicles": 2, "deliveries": {5: 1, 6: 1}, "capacity": 1},
    "reload": {"reload": 1, "deliveries": {5: 1, 6: 1}, "capacity": 1},
    "breaks": {"breaks": [(0, 10, 90)], "windows": EARLY},
    "due": {"due": {10: 2100}, "service": {10: 90}},
}
OF_FLEETS = {"vehicles", "reload", "breaks", "due"}


@pytest.mark.parametrize("costs", [COSTS, gpu_atsp.points(CIRCLE)], ids=["matrix", "points"])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("field", [field.name for field in dataclasses.fields(Rules)])
def test_every_field_under_every_method_is_kept_or_refused_by_name(field, method, costs):
    rules = EXAMPLES[field]
    budget = {} if method == "sample" else {"generations": 20}
    try:
        result = gpu_atsp.solve(costs, rules=Rules(**rules), method=method, seed=0, **budget)
    except InputError as error:
        refusal = str(error)
    else:
        matrix = getattr(costs, "costs", costs)
        if field in OF_FLEETS:
            _, cost = FleetEnumeration(matrix, rules).value(result.routes)
        else:
            _, cost = DayEnumeration(matrix, rules).value(tuple(result.tour))
        assert result.cost == pytest.approx(float(cost))
        return
    assert method != "search"
    assert f"method {method}" in refusal
    assert any(name in refusal.partition("cannot keep")[2] for name in rules)


def test_travel_times_that_forbid_nothing_are_no_bar_to_regions():
    result = gpu_atsp.solve(gpu_atsp.points(CIRCLE), rules=Rules(times=COSTS), method="regions")
    assert result.finish == COSTS[0, 1] * N


@dataclasses.dataclass(frozen=True, eq=False)
class MoreRules(Rules):
    longest_leg: int | None = None


class LongestLeg(Rule):
    fields = ("longest_leg",)

    def __init__(self, rules, visits, missing):
        self.most = rules.longest_leg

    def fault(self, route):
        legs = route.course.travel.each(route.tails, route.heads)
        return f"a leg costs {max(legs)}" if max(legs) > self.most else None


def with_a_long_leg(n):
    """The cheapest tour has legs of 1 and one of 9. Every other arc costs 7."""
    costs = np.full((n, n), 7)
    costs[range(n - 1), range(1, n)] = 1
    costs[1:, 0] = 9
    costs[1, 0] = 7
    return costs


def test_a_field_that_no_rule_reads_is_refused():
    with pytest.raises(InputError, match="longest_leg"):
        gpu_atsp.solve(with_a_long_leg(4), rules=MoreRules(longest_leg=7))


@pytest.mark.parametrize("others", [{}, {"zones": [[2, 3]]}, {"before": [(2, 3)]}, {"limit": 999}])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("needs", [Need.UNKNOWN, Need.NOTHING, Need.ARCS, Need.ORDER], ids=str)
@pytest.mark.parametrize("n", [4, 16])
def test_a_new_rule_is_never_broken_in_silence(monkeypatch, n, needs, method, others):
    """Not even if it claims, wrongly, that a model holds it already."""
    monkeypatch.setattr(rule_kinds, "KINDS", (*rule_kinds.KINDS, LongestLeg))
    monkeypatch.setattr(LongestLeg, "needs", needs)
    costs = with_a_long_leg(n)
    rules = MoreRules(longest_leg=7, **others)
    budget = {} if method == "sample" else {"generations": 8}
    try:
        result = gpu_atsp.solve(costs, rules=rules, method=method, seed=0, threads=1, **budget)
    except (InputError, NoTourError) as error:
        refusal = error
    else:
        assert needs != Need.UNKNOWN
        assert max(costs[leg] for leg in pairwise([*result.tour, 0])) <= 7
        assert not result.optimal or result.cost == 3 * 7 + (n - 3)
        return
    assert not getattr(refusal, "proved", False)
    if needs == Need.UNKNOWN:
        assert isinstance(refusal, InputError)
        assert "longest_leg" in str(refusal)
