"""What limits a day: prizes, budgets, lateness, pairs and loads. Its stops are visits."""

from dataclasses import dataclass, field
from functools import cached_property

from .._common.exact import Exact, exactly
from .ruleset import Amount


@dataclass(frozen=True)
class Day:
    objective: str = "cost"
    prizes: dict[int, Amount] = field(default_factory=dict)
    limit: Amount | None = None
    max_duration: Amount | None = None
    late: dict[int, Amount] = field(default_factory=dict)
    """Only of visits that have a latest time."""
    pairs: list[tuple[int, int, Amount]] = field(default_factory=list)
    deliveries: dict[int, Amount] = field(default_factory=dict)
    pickups: dict[int, Amount] = field(default_factory=dict)
    capacity: Amount | None = None

    @property
    def counts_time(self) -> bool:
        return self.objective != "cost" or self.max_duration is not None

    @property
    def may_leave_late(self) -> bool:
        return self.objective == "duration" or self.max_duration is not None

    @property
    def has_loads(self) -> bool:
        return bool(self.deliveries or self.pickups or any(load for *_, load in self.pairs))

    @property
    def is_laden(self) -> bool:
        return self.capacity is not None and self.has_loads

    @cached_property
    def together(self) -> list[list[int]]:
        """Pairs that share a visit go together too."""
        sets: dict[int, list[int]] = {}
        for first, second, _ in self.pairs:
            own, other = (sets.setdefault(visit, [visit]) for visit in (first, second))
            if own is not other:
                own += other
                sets |= dict.fromkeys(other, own)
        return list({id(each): each for each in sets.values()}.values())

    def prize(self, visits: list[int]) -> Exact:
        return sum(exactly(self.prizes[visit]) for visit in self.prizes.keys() & visits)

    def loads(self, visits: list[int]) -> list[Exact]:
        """What is on board at first, and on leaving each."""
        changes = {
            visit: exactly(self.pickups.get(visit, 0)) - exactly(self.deliveries.get(visit, 0))
            for visit in visits
        }
        for first, second, load in self.pairs:
            if first in changes and second in changes:
                changes[first] += exactly(load)
                changes[second] -= exactly(load)
        loads = [sum(exactly(self.deliveries.get(visit, 0)) for visit in visits)]
        for visit in visits:
            loads.append(loads[-1] + changes[visit])
        return loads
