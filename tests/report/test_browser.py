"""The report in Chromium, opened as a local file: on a laptop, on a phone and in print."""

import shutil

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
OFFLINE = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
# Whatever reaches past the right edge, unless it scrolls within a box of its own.
SPILLING = """selector => [...document.querySelectorAll(selector)]
    .filter(one => one.getBoundingClientRect().right > document.documentElement.clientWidth + 1)
    .map(one => one.outerHTML.slice(0, 80))"""

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed.")


@pytest.fixture(scope="module")
def browser():
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)


def opened(browser, folder, width, height):
    page, complaints = browser.new_page(viewport={"width": width, "height": height}, offline=True), []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or complaints.append(request.url))
    page.goto((folder / "report.html").as_uri())
    assert complaints == []
    return page


def bottom(page, selector):
    return page.locator(selector).evaluate("one => one.getBoundingClientRect().bottom")


def test_a_laptop_shows_the_answers_and_one_chart_without_scrolling(browser, folder, run):
    page = opened(browser, folder, 1280, 720)
    assert page.locator("dd").all_inner_texts() == list(run.answers().values())
    assert page.locator("img:visible").count() == 1
    assert max(bottom(page, "dl"), bottom(page, "header img")) <= 720


def test_on_a_phone_each_link_unfolds_its_section_and_nothing_spills(browser, folder):
    page = opened(browser, folder, 390, 844)
    assert bottom(page, "dl") <= 844
    for link in page.locator("nav a").all():
        section = page.locator(link.get_attribute("href"))
        assert not section.is_visible()
        link.click()
        section.wait_for(state="visible", timeout=5000)
    assert page.evaluate(SPILLING, "p, li, dd, img, pre, .wide, .equation") == []
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")


def test_print_unfolds_all_and_fits_the_paper(browser, folder):
    page = opened(browser, folder, 673, 1000)  # A4 within its margins
    page.emulate_media(media="print")
    assert page.evaluate("[...document.querySelectorAll('section, img')].every(one => one.checkVisibility())")
    assert page.evaluate(SPILLING, "p, img, pre, table, math") == []
