"""The pages in a real browser, on a phone's screen."""

import re
import shutil
from contextlib import contextmanager
from urllib.parse import quote

import pytest
from playwright.sync_api import expect, sync_playwright

PHONE = {"width": 390, "height": 800}
COMPILING_MS = 180_000


@pytest.fixture(scope="module")
def browser(require):
    path = require(shutil.which("chromium"), "Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def visit(browser, serving):
    """`with visit(catalog) as page` is a tab that may log no error and ask nothing of another server."""

    @contextmanager
    def visit(catalog, **options):
        logged, asked = [], []
        with serving(catalog) as url, browser.new_context(base_url=url, viewport=PHONE, **options) as context:
            page = context.new_page()
            page.on("console", lambda message: logged.append((message.text, message.location["url"])))
            page.on("pageerror", lambda error: logged.append((str(error), "")))
            page.on("request", lambda request: asked.append((request.url, request.resource_type)))
            yield page
        # The console has breaches of the security policy, and also the status of an error page.
        pages = {address for address, sort in asked if sort == "document"}
        refusals = [one for one in logged if "status of 40" in one[0] and one[1].partition("#")[0] in pages]
        assert logged == refusals
        assert [address for address, _ in asked if not address.startswith(url)] == []

    return visit


def settle(page):
    page.wait_for_selector("[data-outlook]", state="detached", timeout=COMPILING_MS)
    page.evaluate("document.querySelectorAll('details').forEach(one => one.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"], page.url


def test_every_page_fits_a_phone_and_keeps_hostile_text_as_text(visit, catalog, hostile):
    with visit(catalog) as page:
        for address in (
            "/",
            "/?q=0+0",
            f"/?q={quote(hostile)}x",
            "/sources/SKY1",
            f"/sources/SKY1?start=60000&site={quote(hostile)}",
            "/sources/SKY4",
            f"/sources/x{quote(hostile)}",
            "/observations/8",
            "/jobs/4",
        ):
            page.goto(address)
            settle(page)
            assert hostile in page.locator("body").text_content(), address
            assert page.locator("body script, img[src=x]").count() == 0, address
        page.goto("/sources/SKY3")
        expect(page.locator("h1")).to_have_text("SKY3 =1+1 · [bold]<script>")


def test_from_the_search_box_to_an_ephemeris(visit, moving):
    with visit(moving) as page:
        page.goto("/")
        page.get_by_role("searchbox").fill("00 00 00 +00 00 18 2'")
        page.keyboard.press("Enter")
        page.locator("table").get_by_role("link", name="SKY2").click()
        settle(page)
        page.locator("#track .seen circle").first.click()
        expect(page.locator(".explanations")).to_contain_text("SKY2")

        page.get_by_role("searchbox").fill("(433) Eros")
        page.get_by_role("button", name="Search").click()
        page.wait_for_url("**/sources/SKY1")
        settle(page)
        expect(page.locator("#ellipses path.area")).to_have_count(4)
        page.get_by_label("Count").fill("3")
        page.get_by_role("button", name="Predict").click()
        expect(page.locator("#ephemeris tbody tr")).to_have_count(3, timeout=COMPILING_MS)
        settle(page)
        page.get_by_label("Step").fill("often")
        page.get_by_role("button", name="Predict").click()
        expect(page.get_by_role("alert")).to_contain_text("'often' is not a step")
        expect(page.get_by_label("Count")).to_have_value("3")
        settle(page)


def test_the_jobs_and_the_api_page(visit, moving):
    with visit(moving) as page:
        for address in ("/jobs", "/api/v1/docs"):
            page.goto(address)
            settle(page)
        form = page.locator("#get-api-v1-sources-source-history")
        form.locator("[name='path.source']").fill("433")
        with page.expect_response("**/api/v1/sources/433/history") as answer:
            form.get_by_role("button").click()
        assert answer.value.json()["items"][0]["job"] == "import"


def test_the_pages_work_without_scripts(visit, moving):
    with visit(moving, java_script_enabled=False) as page:
        page.goto("/sources/433")
        page.get_by_role("button", name="Predict").click()
        expect(page.locator("#ephemeris path.area").last).to_be_visible(timeout=COMPILING_MS)


def test_a_cutout_loads_and_leads_to_its_observation(visit, catalog, conn, hostile):
    conn.execute("UPDATE ledger.frames SET camera = %s", [hostile])
    with visit(catalog) as page:
        page.goto("/sources/SKY1")
        settle(page)
        picture = page.locator("#cutouts img").last
        picture.scroll_into_view_if_needed()
        expect(picture).to_have_js_property("naturalWidth", 3)
        picture.click()
        page.wait_for_url("**/observations/1")
        settle(page)
        expect(page.locator("#cutout img")).to_have_css("image-rendering", "pixelated")
        expect(page.locator("#frame")).to_contain_text(hostile)


def drawn(page):
    """The class of each path of a body's picture, and all their numbers."""
    paths = page.eval_on_selector_all(
        "#scene path", "all => all.map(one => [one.classList.value, one.getAttribute('d')])"
    )
    numbers = re.findall(r"-?[0-9.]+(?:e[-+][0-9]+)?", " ".join(steps for _, steps in paths))
    return [style for style, _ in paths], [float(number) for number in numbers]


def test_the_slider_draws_what_the_server_would(visit, catalog, conn, small_body):
    conn.execute("UPDATE ledger.exposures SET name = '<img src=x>' WHERE id = 136")
    with visit(catalog) as page:
        page.goto("/bodies/bennu?frame=1")
        settle(page)
        name, slider = page.locator("[data-caption=name]"), page.get_by_role("slider")
        slider.fill("36")  # Its trail reaches back into another stretch.
        expect(name).to_have_text("<img src=x>")
        page.wait_for_url("**/bodies/bennu?exposure=136")
        styles, numbers = drawn(page)
        page.reload()
        assert drawn(page) == (styles, pytest.approx(numbers, abs=0.03))

        page.keyboard.press("ArrowLeft")
        expect(name).to_have_text("nav 34")
        slider.press("ArrowLeft")
        expect(name).to_have_text("nav 33")
        page.get_by_role("button", name="Play").click()
        expect(name).to_have_text("nav 59", timeout=30_000)
        page.locator("#ejections").get_by_role("link", name="2023-03-07 03:00:00").click()
        expect(name).to_have_text("nav 18")
        spot = page.locator("#scene a .fade0").bounding_box()
        page.mouse.click(spot["x"] + spot["width"] / 2, spot["y"] + spot["height"] / 2)
        page.wait_for_url("**/sources/SKY11")
        settle(page)
        expect(page.locator("#diagram path.predicted")).to_have_count(1)


def test_a_bodys_frames_can_be_stepped_through_without_scripts(visit, catalog, small_body):
    with visit(catalog, java_script_enabled=False) as page:
        page.goto("/bodies/bennu?frame=1")
        name = page.locator("[data-caption=name]")
        page.get_by_role("link", name="Next frame").click()
        expect(name).to_have_text("nav 1")
        page.get_by_role("slider").fill("21")
        page.get_by_role("button", name="Show").click()
        expect(name).to_have_text("nav 20")
        page.get_by_label("Date or MJD").fill("2023-03-07 05:00")
        page.get_by_role("button", name="Go").click()
        expect(name).to_have_text("nav 30")
