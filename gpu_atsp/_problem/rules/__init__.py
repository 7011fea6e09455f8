"""This package holds the rules, each of which is an object. A file holds one family of them."""

from .budgets import Limit, MaxDuration
from .groups import Groups
from .legs import Legs
from .loads import Loads
from .order import Pairs, Precedences
from .prizes import Penalties, Prizes
from .rule import Rule
from .shifts import Breaks, Reloads, Vehicles
from .windows import Lateness, Service, TravelTimes, Windows
from .zones import Zones

KINDS: tuple[type[Rule], ...] = (
    Groups,
    Legs,
    Zones,
    Penalties,
    Prizes,
    Precedences,
    Pairs,
    TravelTimes,
    Service,
    Windows,
    Breaks,
    Lateness,
    Limit,
    MaxDuration,
    Loads,
    Vehicles,
    Reloads,
)
"""The judge runs them in this order. A field of `Rules` that none of them reads is refused."""
