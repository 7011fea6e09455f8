"""This module reads an earlier plan, and the times that go with planning it again."""

import os
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

from ..._common.errors import InputError
from ..._common.text import listed
from ..._problem.instance import Instance, time_unit_of
from ..._problem.result import FORMAT_VERSION, Result
from ..._problem.ruleset import Rules, joined, names_of
from ..._problem.settings import Settings
from ..._problem.stating import unit_of_objective
from .documents import json_text
from .files.source import as_text, open_bytes
from .limits import FLAGS, moment_of, time_of
from .units import unit_named

_FIELDS = "tour route schedule closed leg_costs finish finishes unit skipped skipped_names".split()


def with_plan(asked: Settings, instance: Instance) -> tuple[Settings, list[str]]:
    """Returns the settings with the plan read, and with its limits where none are given."""
    plan = _read_plan(asked.from_plan)
    earlier = plan["settings"]
    given = names_of(asked.rules or Rules())
    limits = {name: x for name, x in earlier["rules"].items() if name not in given}
    kept: dict[str, Any] = {"rules": joined(Rules(**limits), asked.rules)}
    if asked.objective == "cost" and earlier["objective"]:
        limits["objective"] = kept["objective"] = earlier["objective"]
    if not plan["closed"] and instance.path is None:
        kept |= {"closed": False, "end": earlier["end"] if asked.end is None else asked.end}
    if asked.start is None and instance.start is None and instance.path is None:
        kept["start"] = (plan["route"] or plan["tour"])[0]
    unit = unit_named(time_unit_of(instance, asked.rules) or "")
    now, leeway = asked.now, asked.keep_times
    if isinstance(now, str):
        now = moment_of(f"--now {now}", now, instance, unit)
    if isinstance(leeway, str):
        leeway = time_of(f"--keep-times {leeway}", leeway, unit)
    if not _is_number(now) or not (leeway is None or (_is_number(leeway) and leeway >= 0)):
        raise InputError('now takes a number or "11:22", and keep_times one from 0 or "20min"')
    settings = replace(asked, **kept, from_plan=plan, now=now, keep_times=leeway)
    present = unit_of_objective(
        instance, replace(settings, objective=earlier["objective"] or "cost")
    )
    if present and plan["unit"] and present != plan["unit"]:
        raise InputError(
            f"the plan is in {plan['unit']}, and these costs are in {present}; read the sheet as "
            "the plan did, with the same --roads or --speed"
        )
    return settings, [f"these are as in the plan: {listed(list(limits))}"] if limits else []


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and abs(float(value)) < 1e300


def _read_plan(source: Any) -> dict[str, Any]:
    """Returns what a new plan needs of a result, of its dict or of its JSON file."""
    document = source.to_dict() if isinstance(source, Result) else source
    if isinstance(source, str | os.PathLike):
        with open_bytes(source) as file, as_text(file, None, []) as text:
            if not text.read(100).lstrip().startswith("{"):
                raise InputError("--from-plan takes the .json that `solve -o plan.json` wrote")
            text.seek(0)
            document = json_text.load(text)
    if not isinstance(document, Mapping) or not isinstance(document.get("settings"), Mapping):
        raise InputError("from_plan takes a result, or the JSON that `solve -o plan.json` wrote")
    if document.get("format_version", FORMAT_VERSION) != FORMAT_VERSION:
        raise InputError("the plan was written by a newer gpu-atsp")
    if not document.get("schedule") or not document.get("tour"):
        raise InputError(
            "the plan has no times, so nothing says what is done; use --initial-tour, or make a "
            "plan with windows, service or --speed"
        )
    settings = document["settings"]
    rules = settings.get("rules") if isinstance(settings.get("rules"), Mapping) else {}
    # Prices of lateness by stop are the sheet's or the caller's to give again.
    limits = {x: rules[x] for x in FLAGS if x in rules and (x != "late" or _is_number(rules[x]))}
    earlier = {name: settings.get(name) for name in ("objective", "end", "revisit")}
    return {name: document.get(name) for name in _FIELDS} | {
        "settings": earlier | {"rules": limits}
    }
