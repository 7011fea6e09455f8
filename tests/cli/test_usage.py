"""Usage messages, which some releases of Typer garble."""

import pytest
from helpers import EXAMPLE, run, run_json


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve"], "missing argument 'file'"),
        (["check", EXAMPLE], "missing argument 'tour'"),
        (["solve", EXAMPLE, "--sed", "1"], "no such option"),
        (["solve", EXAMPLE, "--seed", "x"], "'--seed'"),
    ],
)
def test_a_mistake_is_named(arguments, message):
    done = run(*arguments)
    assert (done.returncode, message in done.stderr.lower()) == (2, True), done.stderr


def test_no_arguments_give_the_help_once():
    done = run()
    shown = done.stdout + done.stderr
    assert (shown.count("Usage: gpu-atsp"), "Error" in shown, "inspect" in shown) == (
        1,
        False,
        True,
    )


def test_options_through_typer():
    result = run_json("solve", EXAMPLE, "--seed=3", "--no-transpose", "--prove")
    assert (result["seed"], result["optimal"]) == (3, True)
