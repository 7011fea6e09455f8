"""Runs the manual's `sh` and `python` blocks. Its `bash` blocks install or need other machines."""

import dataclasses
import inspect
import re
import shutil
from collections import Counter
from importlib.util import find_spec

import pytest
from files.roads.stand_in import serving
from helpers import DATA, ROOT, examples, run, run_example

import gpu_atsp
from gpu_atsp._problem.settings import Settings

PAGES = ["README.md", *sorted(page.name for page in (ROOT / "docs").glob("*.md"))]
BLOCKS = [
    (page, language) for page in PAGES for language in ("sh", "python") if examples(page, language)
]


@pytest.mark.parametrize(("page", "language"), BLOCKS)
def test_examples_run(page, language, tmp_path):
    """Without OSRM or the map of Monaco, a stand-in server takes the map's place."""
    code, monaco = "\n".join(examples(page, language)), DATA / "networks" / "monaco.osm.pbf"
    with serving() as server:
        if find_spec("osrm") and monaco.exists():
            shutil.copy(monaco, tmp_path)
        else:
            code = code.replace(monaco.name, server.url)
        run_example(language, code, tmp_path)


@pytest.mark.parametrize("command", ["solve", "check", "inspect", "batch", "doctor"])
def test_every_flag_is_in_the_manual(command):
    manual = "".join((ROOT / "docs" / page).read_text() for page in PAGES[1:])
    flags = set(re.findall(r"^  (?:-\w, )?(--?[a-z-]+)", run(command, "--help").stdout, re.M))
    assert len(flags) > 1
    assert {flag for flag in flags - {"--help"} if f"`{flag}" not in manual} == set()


@pytest.mark.parametrize("name", gpu_atsp.__all__)
def test_each_public_name_is_in_the_manual_and_its_help_stands_alone(name):
    assert re.search(rf"`{name}\b", (ROOT / "docs" / "library.md").read_text())
    public = getattr(gpu_atsp, name)
    parts = () if name.endswith("Error") else inspect.signature(public).parameters
    assert [part for part in parts if not re.search(rf"^ +{part}: ", public.__doc__, re.M)] == []
    assert "docs/" not in public.__doc__


@pytest.mark.parametrize("page", [*PAGES, "CONTRIBUTING.md", "CHANGELOG.md"])
def test_links_lead_somewhere(page):
    path = ROOT / page if (ROOT / page).exists() else ROOT / "docs" / page
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text()):
        target = path.parent / file if file else path
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in headings]


def test_the_citation_names_this_release():
    assert f"\nversion: {gpu_atsp.__version__}\n" in (ROOT / "CITATION.cff").read_text()


def test_no_folder_holds_more_than_12_files():
    tops = (ROOT / top for top in ("gpu_atsp", "kernels", "scripts", "tests"))
    code = (".py", ".cu", ".cuh", ".cpp", ".h")
    counts = Counter(path.parent for top in tops for path in top.rglob("*") if path.suffix in code)
    assert {folder: count for folder, count in counts.items() if count > 12} == {}


def test_solve_and_solve_many_have_the_same_defaults():
    keywords = inspect.signature(gpu_atsp.solve).parameters
    for field in dataclasses.fields(Settings):
        assert keywords[field.name].default == field.default
