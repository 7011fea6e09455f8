"""What is written is read back by vpype, and must have the same ink in the same layers."""

import csv
import itertools
import pickle
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
import vpype
from helpers import run, run_json

import gpu_atsp
from gpu_atsp import InputError
from gpu_atsp._files.write.writers import as_drawing

NAMES = (
    'xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
    'xmlns:inkscape="http://www.inkscape.org/namespaces/inkscape"'
)


def svg(body, page='width="400" height="400"'):
    return f'<svg {NAMES} {page} fill="none" stroke="black">{body}</svg>'


def shapes(seed, count=14):
    """Shapes of every kind, each in a place of its own."""
    rng = np.random.default_rng(seed)
    kinds = [
        '<line x1="1" y1="2" x2="20" y2="9"{}/>',
        '<polyline points="0,0 5-7 20,3"{}/>',
        '<polygon points="0 0 25 2 10 20"{}/>',
        '<rect x="1" y="1" width="25" height="10"{}/>',
        '<rect width="25" height="18" rx="4" ry="6"{}/>',
        '<circle cx="3" cy="4" r="12"{}/>',
        '<ellipse rx="15" ry="6"{}/>',
        '<path d="m0 0c5 9 12-9 20 0s4 9 6 2q3 9-9 9t-8 2"{}/>',
        '<path d="M0 0A12 7 30 1 0 9 9L20 20"{}/>',
        '<path d="M0 0h20v9a5 5 0 01-5 5H0zm30 0l5 5"{}/>',
        '<path d="M0,0 L9,9 20,0 M3,12 L9,20 L0,18 Z"{}/>',
        '<path d="M-9 0A9 9 0 0 0 9 0A9 9 0 0 0-9 0Z"{}/>',
        '<use xlink:href="#part" x="4" y="2"{}/>',
        '<g{}><path d="M0 0C9 0 20 9 9 20Q0 20 0 0"/><line x2="-9" y2="7"/></g>',
    ]
    for kind in rng.permutation(kinds)[:count]:
        x, y, turn = rng.uniform(40, 360, 3)
        yield kind.format(f' transform="translate({x} {y}) rotate({turn}) scale(1.2,-1.2)"')


PART = '<defs><g id="part"><path d="M0 0 9 3"/><circle r="5"/></g></defs>'


def rewritten(tmp_path, text, step=0.5, time_limit=0.25, **options):
    before, after = tmp_path / "a.svg", tmp_path / "b.svg"
    before.write_text(text, "utf-8")
    instance = gpu_atsp.read(before, **options)
    result = gpu_atsp.solve(instance, seed=0, time_limit=time_limit)
    after.write_bytes(as_drawing(result, instance))
    return result, *(vpype.read_multilayer_svg(str(x), step, crop=False) for x in (before, after))


def assert_same_ink(before, after):
    assert (before.page_size, list(before.layers)) == (after.page_size, list(after.layers))
    for number, lines in before.layers.items():
        others = after.layers[number]
        assert (len(others), others.length()) == (len(lines), pytest.approx(lines.length(), 1e-3))
        assert lines.property("vp_color") == others.property("vp_color")
        assert lines.property("vp_pen_width") == others.property("vp_pen_width")
        one, other = lines.as_mls(), others.as_mls()
        assert one.buffer(0.05, quad_segs=2).covers(other)


def travel(document):
    lines = [line for layer in document.layers.values() for line in layer]
    return sum(abs(a[-1] - b[0]) for a, b in itertools.pairwise(lines))


@pytest.mark.parametrize("seed", range(2))
def test_every_shape_keeps_its_ink_and_its_layer(tmp_path, seed):
    layers = "".join(
        f'<g inkscape:groupmode="layer" inkscape:label="{number}" stroke="{colour}" '
        f'stroke-width="{number}" transform="rotate({seed})">{"".join(shapes(seed + number))}</g>'
        for number, colour in ((1, "red"), (2, "blue"))
    )
    page = 'width="200mm" height="100mm" viewBox="-10 5 400 400"'
    result, before, after = rewritten(tmp_path, svg(PART + layers, page))
    assert_same_ink(before, after)
    assert result.unit == "millimetres"
    pixels = 96 / 25.4
    assert result.cost_before * pixels == pytest.approx(travel(before), 0.01)
    assert result.cost * pixels == pytest.approx(travel(after), 1e-4)
    assert result.lower_bound is None or result.lower_bound <= result.cost
    assert result.cost < result.cost_before / 2
    assert len(re.findall(r'\bd="[^"]*[CQAcqa]', (tmp_path / "b.svg").read_text())) >= 12


def test_symbols_and_inner_pages_have_their_own_viewports(tmp_path):
    body = (
        '<symbol id="s" viewBox="0 0 10 10"><line x2="10" y2="5"/></symbol>'
        '<use href="#s" x="100" width="40" height="40"/>'
        '<svg x="20" y="200" width="50%" height="100" viewBox="0 0 2 1"><line x2="100%"/></svg>'
    )
    (path := tmp_path / "a.svg").write_text(svg(body))
    ends = gpu_atsp.read(path, reversible=False).strokes[:, :4]
    assert ends.tolist() == [[100, 0, 140, 20], [20, 200, 220, 200]]


def test_pens_come_one_after_another_from_home(tmp_path):
    body = "<style>.b { stroke: #00f } line { stroke-width: 2 }</style>" + "".join(
        f'<g {pen}><line x1="{x}" x2="{x + 10}"/></g>'
        for x, pen in zip(
            (100, 0, 50, 200),
            ('stroke="red"', 'class="b"', 'style="stroke:#f00"', 'stroke="blue"'),
            strict=True,
        )
    )
    result, _, _ = rewritten(tmp_path, svg(body), home="130,0")
    root = ElementTree.parse(tmp_path / "b.svg")
    assert [float(line.get("x1")) // 20 for line in root.iterfind(".//{*}line")] == [5, 3, 0, 10]
    assert result.cost == 20 + 40 + 40 + 200


@pytest.mark.parametrize("reversible", [None, False])
@pytest.mark.parametrize("seed", range(3))
def test_a_small_drawing_gets_its_optimum(tmp_path, reversible, seed):
    corners = np.random.default_rng(seed).integers(0, 99, (5, 3, 2))
    strokes = [[complex(*point) for point in each[: 3 - at % 2]] for at, each in enumerate(corners)]
    body = "".join(
        f"<{'polygon' if len(each) == 3 else 'polyline'} "
        f'points="{" ".join(f"{p.real},{p.imag}" for p in each)}"/>'
        for each in strokes
    )
    ways = [
        [(p, p) for p in each]
        if len(each) == 3
        else [each, each[::-1]][: 2 - (reversible is False)]
        for each in strokes
    ]
    best = min(
        sum(abs(a[1] - b[0]) for a, b in itertools.pairwise(route))
        for order in itertools.permutations(ways)
        for route in itertools.product(*order)
    )
    result, _, after = rewritten(tmp_path, svg(body), time_limit=None, reversible=reversible)
    assert result.cost == pytest.approx(best) == travel(after)


def test_a_circle_is_entered_anywhere(tmp_path):
    body = '<circle r="10"/><path d="M35 40a5 5 0 0 0-10 0a5 5 0 0 0 10 0z"/>'
    result, before, after = rewritten(tmp_path, svg(body))
    assert_same_ink(before, after)
    assert result.cost == pytest.approx(35, abs=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_what_lies_within_a_contour_is_cut_first(tmp_path, seed):
    rng = np.random.default_rng(seed)
    kinds = (
        '<circle cx="{0}" cy="{1}" r="{2}"/>',
        '<rect x="{0}" y="{1}" width="{2}" height="{2}"/>',
    )
    kinds += ('<path d="M{0} {1}l9 4"/>', '<path d="M{0} {1}q{2} 0 {2} {2}t-{2} 0z"/>')
    body = "".join(
        rng.choice(kinds).format(*rng.uniform(0, 300, 2), 150 * rng.random() ** 3 + 1)
        for _ in range(80)
    )
    _, _, after = rewritten(tmp_path, svg(body), step=3, inside_first=True)
    lines = [np.column_stack((line.real, line.imag)) for line in after.layers[1]]
    nested = [
        (inner, outer)
        for outer, ring in enumerate(lines)
        if np.allclose(ring[0], ring[-1])
        for area in [shapely.make_valid(shapely.Polygon(ring))]
        for inner, line in enumerate(lines)
        if inner != outer and area.contains(shapely.LineString(line))
    ]
    assert len(nested) > 20
    assert all(inner < outer for inner, outer in nested)


def test_text_stays_and_a_filled_path_keeps_its_hole(tmp_path):
    ring = '<path id="o" fill="red" d="M0 0H90V90H0Z M40 40v9h9v-9z"/>'
    words = (
        '<text>a &lt; b<textPath href="#l">c</textPath></text><image href="https://a.invalid/b"/>'
    )
    lines = '<path id="l" d="M20 20h-5"/><line x1="42" x2="45" y1="30" y2="30"/><!-- kept -->'
    hidden = '<line x2="5" style="display:none"/>'
    result, _, _ = rewritten(tmp_path, svg(ring + words + lines + hidden))
    text = (tmp_path / "b.svg").read_text()
    assert (result.n, len(result.warnings)) == (4, 2)
    assert all(part in text for part in ("a &lt; b", "<!-- kept -->", "a.invalid", "display:none"))
    by_id = {x.get("id"): x for x in ElementTree.fromstring(text).iter()}
    assert (by_id["o"].get("d").count("M"), by_id["l"].get("d")) == (2, "M20 20h-5")


BOMB = "".join(f'<g id="g{at + 1}">' + f'<use href="#g{at}"/>' * 10 + "</g>" for at in range(12))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (svg('<line x2="5"/>')[:-9], "invalid XML"),
        (svg('<path d="M0 0 L5"/>'), "breaks off"),
        (svg('<path d="M0 0 L5 5 X3"/>'), "no command"),
        (svg('<polygon points="0 0 5 x"/>'), "not all numbers"),
        (svg('<circle id="c" r="wide"/>'), "'c'.*no length"),
        (svg('<line x2="1e999"/>'), "too large"),
        (svg('<line x2="5" transform="twist(3)"/>'), "no transform"),
        (svg("<text>a</text>"), "no paths"),
        (svg(f'<line id="g0" x2="1"/>{BOMB}'), "would make over"),
        (svg('<g id="a"><use href="#a"/></g>'), "in a circle"),
        (svg("<g>" * 2000 + "</g>" * 2000), "nested"),
        ('<!DOCTYPE svg [<!ENTITY a "b"><!ENTITY c "&a;&a;">]>' + svg("&c;"), "entities"),
        ('<!DOCTYPE svg [<!ENTITY a SYSTEM "b.txt">]>' + svg("&a;"), "entities"),
        ("G21\nG0 X0 Y0\nG1 X5 Y5 F300\n", "G-code.*gpusort"),
        ("  0\nSECTION\n  2\nENTITIES\n", "DXF.*gpusort"),
    ],
    ids=lambda text: text[-30:],
)
def test_a_damaged_or_foreign_file_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_damaged_file_is_read_or_refused_and_nothing_else(read):
    rng = np.random.default_rng(0)
    text = svg(PART + "".join(shapes(0)), 'width="9cm" viewBox="0 0 400 400"')
    refused = 0
    for at in rng.integers(len(NAMES), len(text), 300):
        try:
            read(text[:at] + rng.choice(["", " ", "0", "-", "z", "e9", ","]) + text[at + 1 :])
        except InputError:
            refused += 1
    assert 0 < refused < 300


def test_a_drawing_takes_no_other_rules_and_pickles_without_its_file(read):
    instance = read(svg('<line x2="5"/><line y1="9" x1="5" x2="5" y2="1"/>'))
    with pytest.raises(InputError, match="takes no only"):
        gpu_atsp.solve(instance, only=[0])
    result = gpu_atsp.solve(pickle.loads(pickle.dumps(instance)))
    assert (result.cost, result.optimal) == (1, True)


def test_the_command_writes_checks_and_plots(tmp_path):
    (file := tmp_path / "a.svg").write_text(svg(PART + "".join(shapes(1))))
    paths = [tmp_path / f"b.{suffix}" for suffix in ("csv", "tour", "svg")]
    words = [word for path in paths for word in ("-o", path)]
    done = run(
        "solve", file, "--home", "0,1cm", "--time-limit", 0.5, *words, "--plot", tmp_path / "b.png"
    )
    assert re.search(r"Travel: +[\d.]+ px before and [\d.]+ px after", done.stdout)
    rows = list(csv.DictReader(paths[0].read_text().splitlines()))
    assert sorted(int(row["stop"]) for row in rows) == list(range(len(rows)))
    assert {"direction", "x1", "y1", "x2", "y2", "layer"} < rows[0].keys()
    for path in paths[:2]:
        cost = run_json("check", file, path, "--home", "0,1cm")["cost"]
        assert cost == pytest.approx(float(rows[-1]["running_total"]))


def test_vpype_has_the_command_gpusort(tmp_path):
    layers = "".join(f'<g id="layer{x}">{"".join(shapes(x))}</g>' for x in (1, 2))
    (file := tmp_path / "a.svg").write_text(svg(PART + layers))
    words = ["read", file, "gpusort", "--time-limit", "0.5", "write", tmp_path / "b.svg"]
    subprocess.run([Path(sys.executable).with_name("vpype"), *words], check=True)
    before, after = (vpype.read_multilayer_svg(str(x), 1) for x in (file, tmp_path / "b.svg"))
    assert after.length() == pytest.approx(before.length(), 1e-3)
    assert [len(x) for x in after.layers.values()] == [len(x) for x in before.layers.values()]
    assert travel(after) < travel(before) / 2
