"""The page in headless Chromium, with no network or with Debian's Leaflet and a made-up tile.

Set GPU_ATSP_SCREENSHOTS to a folder to keep a picture of each page.
"""

import io
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import EXAMPLE

import gpu_atsp
from gpu_atsp import Rules
from gpu_atsp._files.write import page as writer

sync_api = pytest.importorskip("playwright.sync_api")
LEAFLET = Path("/usr/share/javascript/leaflet")
pytestmark = [
    pytest.mark.skipif(not shutil.which("chromium"), reason="apt-get install chromium"),
    pytest.mark.xdist_group("page"),
]
WIDTHS = {"phone": (390, 800), "desk": (1360, 860)}
NASTY = ["</script><script>alert(1)</script>", "<img src=x onerror=alert(1)>", "{{script}} \"'<!--"]


@pytest.fixture(scope="module")
def browser():
    with sync_api.sync_playwright() as playwright:
        no_network = ["--host-resolver-rules=MAP * ~NOTFOUND"]
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=no_network)


@pytest.fixture
def show(browser, tmp_path, request, monkeypatch):
    """Opens a result's page. Every request ends here, and is listed in the page's `asked`."""
    faults = []

    def answer(route, is_online):
        from PIL import Image

        name = route.request.url.rpartition("/")[2]
        if not is_online:
            route.abort()
        elif name.endswith(".png"):
            Image.new("RGB", (256, 256), "#e4ecd8").save(tile := io.BytesIO(), "png")
            route.fulfill(body=tile.getvalue(), content_type="image/png")
        else:
            route.fulfill(path=LEAFLET / name, headers={"Access-Control-Allow-Origin": "*"})

    def open_page(result, instance, width="desk", is_online=False):
        if is_online and not LEAFLET.exists():
            pytest.skip("apt-get install libjs-leaflet")
        if is_online:
            texts = {x: (LEAFLET / x).read_bytes().decode() for x in writer._LEAFLET_HASHES}
            hashes = {name: f"sha256-{writer._digest(text)}" for name, text in texts.items()}
            monkeypatch.setattr(writer, "_LEAFLET_HASHES", hashes)
        (path := tmp_path / "plan.html").write_text(writer.page_content(result, instance), "utf-8")
        page = context.new_page()
        page.set_viewport_size(dict(zip(("width", "height"), WIDTHS[width], strict=True)))
        page.set_default_timeout(20_000)
        page.asked = []
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.on("console", lambda x: "Security Policy" in x.text and faults.append(x.text))
        page.route(
            re.compile("^http"), lambda x: (page.asked.append(x.request.url), answer(x, is_online))
        )
        page.goto(path.as_uri())
        return page

    with browser.new_context() as context:
        yield open_page
        for page in context.pages if "GPU_ATSP_SCREENSHOTS" in os.environ else ():
            page.screenshot(
                path=Path(os.environ["GPU_ATSP_SCREENSHOTS"], f"{request.node.name}.png")
            )
    assert not faults


@pytest.fixture(scope="module")
def day():
    instance = gpu_atsp.read(EXAMPLE.parent / "roads" / "day.csv", speed="3km/h")
    rules = Rules(vehicles=2, late=50, optional={"Tennis club": 1}, breaks=[(600, 630, 15)])
    return gpu_atsp.solve(instance, rules=rules, seed=0, generations=12), instance


@pytest.mark.parametrize("is_online", [False, True], ids=["offline", "online"])
@pytest.mark.parametrize("width", WIDTHS)
def test_a_stop_is_chosen_in_all_three_and_ticked_off(show, day, width, is_online):
    result, _ = day
    page = show(*day, width, is_online)
    page.wait_for_selector(".leaflet-tile-loaded" if is_online else "polyline")
    assert page.locator("li.stop").count() == page.locator("#pins .stop").count() == result.n - 1
    assert "Tennis club" in page.inner_text("li.skipped")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    page.click("#pins [title=Beach]")
    assert page.inner_text("li.chosen .name") == "Beach"
    lanes = "[...document.querySelectorAll('canvas.lane')].map(x => x.toDataURL())"
    before = page.evaluate(lanes)
    row = page.locator("li", has_text="Hospital")
    row.locator(".name").click()
    assert page.get_attribute("#pins .chosen", "title") == "Hospital"
    assert page.evaluate(lanes) != before
    assert row.locator("a.navigate").get_attribute("href").endswith("43.7296,7.4105")
    assert row.locator("a[href^=tel]").get_attribute("href") == "tel:+33199000001"
    page.locator("canvas.lane").first.click(position={"x": 1, "y": 12})
    assert page.inner_text("li.chosen .name") == "Depot"
    row.locator("input").check()
    page.reload()
    assert page.inner_text("li.done .name") == "Hospital"
    assert all(
        url.startswith((writer._LEAFLET, "https://tile.openstreetmap.org/")) for url in page.asked
    )
    if is_online:
        page.wait_for_selector(".leaflet-tile-loaded")
        assert "OpenStreetMap" in page.inner_text(".leaflet-control-attribution")


def test_one_route_alone_and_printed(show, day):
    page = show(*day)
    page.click("#routes >> text=Route 2")
    assert page.locator("li.stop:visible").count() == len(day[0].routes[1]) - 1
    page.emulate_media(media="print")
    assert not page.locator(".navigate:visible").count()
    assert page.evaluate("list.scrollHeight === list.clientHeight")


def test_users_text_stays_text(show, read):
    rows = [
        f'"{text.replace(chr(34), 2 * chr(34))}",{at},1,javascript:alert(1)'
        for at, text in enumerate(NASTY)
    ]
    instance = read("\n".join(["name,lat,lon,<b>phone", *rows]))
    page = show(gpu_atsp.solve(instance), instance)
    assert set(page.locator(".name").all_inner_texts()) == set(NASTY)
    assert "<b>phone: javascript:alert(1)" in page.inner_text("#list")
    assert page.locator("img, b, a[href^=javascript], a[href^=tel]").count() == 0


def test_a_problem_with_no_places_has_the_timeline_and_the_list(show):
    sheet = EXAMPLE.parent / "rules" / "delivery_day.csv"
    instance = gpu_atsp.read(EXAMPLE, stops=sheet, time_unit="minutes")
    rules = Rules(late=1, windows={"Station": (0, 481)})
    page = show(gpu_atsp.solve(instance, rules=rules), instance)
    assert (page.is_visible("#map"), page.is_visible("#timeline"), page.asked) == (False, True, [])
    assert "Late by" in page.locator("li.late", has_text="Station").inner_text()
    untimed = gpu_atsp.read(EXAMPLE)
    page = show(gpu_atsp.solve(untimed), untimed)
    page.locator("canvas.lane").click()
    assert page.locator("li.stop.chosen").count() == 1


@pytest.mark.parametrize(("n", "rows"), [(5000, 5001), (writer.MOST_LISTED + 1, 0)])
def test_many_stops(show, n, rows):
    instance = gpu_atsp.points(np.random.default_rng(0).random((n, 2)) + 7, geographic=True)
    page = show(gpu_atsp.solve(instance, generations=0, bound="none"), instance)
    assert (page.locator("li").count(), page.locator("polyline").count()) == (rows, 1)
    assert page.locator("#pins *").count() < 400
