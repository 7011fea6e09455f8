"""Runs the manual's `sh` and `python` blocks. Its `bash` blocks install or need other machines."""

import dataclasses
import inspect
import re

import pytest
from helpers import ROOT, examples, run, run_example

import gpu_atsp
from gpu_atsp._control.settings import Settings

PAGES = ["README.md", *sorted(page.name for page in (ROOT / "docs").glob("*.md"))]
BLOCKS = [
    (page, language) for page in PAGES for language in ("sh", "python") if examples(page, language)
]


@pytest.mark.parametrize(("page", "language"), BLOCKS)
def test_examples_run(page, language, tmp_path):
    run_example(language, "\n".join(examples(page, language)), tmp_path)


@pytest.mark.parametrize("command", ["solve", "check", "inspect", "batch", "doctor"])
def test_every_flag_is_in_the_manual(command):
    manual = "".join((ROOT / "docs" / page).read_text() for page in PAGES[1:])
    flags = set(re.findall(r"^  (?:-\w, )?(--?[a-z-]+)", run(command, "--help").stdout, re.M))
    assert len(flags) > 1
    assert {flag for flag in flags - {"--help"} if f"`{flag}" not in manual} == set()


def test_every_public_name_and_field_is_in_the_manual():
    manual = (ROOT / "docs" / "library.md").read_text()
    classes = (
        gpu_atsp.Result,
        gpu_atsp.Progress,
        gpu_atsp.Samples,
        gpu_atsp.Instance,
        gpu_atsp.BatchResult,
    )
    names = [
        *gpu_atsp.__all__,
        *(field.name for each in classes for field in dataclasses.fields(each)),
    ]
    assert [name for name in names if not re.search(rf"`{name}\b", manual)] == []


def test_solve_and_solve_many_have_the_same_defaults():
    keywords = inspect.signature(gpu_atsp.solve).parameters
    for field in dataclasses.fields(Settings):
        assert keywords[field.name].default == field.default
