"""This module reads LKH's parameter files, which name a problem and hold none."""

import re
import shlex

from ...._common.text import listed

_FLAGS = {
    "TIME_LIMIT": "--time-limit",
    "TOTAL_TIME_LIMIT": "--time-limit",
    "SEED": "--seed",
    "OPTIMUM": "--target",
    "INITIAL_TOUR_FILE": "--initial-tour",
    "OUTPUT_TOUR_FILE": "--output",
    "TOUR_FILE": "--output",
}


def advice(text: str) -> str:
    """Returns our command for the same job."""
    lines = re.findall(r"^[ \t]*([A-Za-z_]+)[ \t]*=?[ \t]*(.*?)\s*$", text, re.M)
    parameters = {
        name.upper(): value for name, value in lines if name.upper() not in ("COMMENT", "EOF")
    }
    problem = parameters.pop("PROBLEM_FILE", "") or "FILE"
    if parameters.get("STOP_AT_OPTIMUM", "").upper() == "NO":
        parameters.pop("OPTIMUM", None)
    flags = {flag: value for name, flag in _FLAGS.items() if (value := parameters.pop(name, ""))}
    if "--output" in flags:  # in which LKH would put the cost for a dollar sign
        flags["--output"] = flags["--output"].replace("$", "best").removesuffix(".tour") + ".tour"
    command = ["gpu-atsp", "solve", problem, *(word for pair in flags.items() for word in pair)]
    left_out = f", and leave out {listed(list(parameters), 20)}" if parameters else ""
    return f"it holds parameters for LKH. For its problem, run `{shlex.join(command)}`{left_out}"
