"""The query page in headless Chromium. YASGUI_PACKAGE names the folder of @triply/yasgui."""

import os
import shutil
from pathlib import Path

import pytest

from tests.cli.processes import served

pytestmark = pytest.mark.browser

MARKUP = "<img src=x onerror='window.ran=1'><b>bold</b>"


@pytest.fixture
def page(folder):
    from playwright.sync_api import sync_playwright

    build = Path(os.environ["YASGUI_PACKAGE"]) / "build"
    (folder / "odd.nt").write_text(f'<urn:odd> <urn:says> "{MARKUP}" .')

    def supply(route):
        address = route.request.url
        if address.startswith(url.rstrip("/")):
            route.continue_()
        elif "/@triply/yasgui@4/build/" in address:
            route.fulfill(path=build / address.rpartition("/")[2])
        else:
            route.abort()

    with served("plant.ttl", "sensors.csv", "odd.nt") as url, sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--disable-gpu", "--disable-quic"]
        )
        page, errors = browser.new_page(), []
        page.on("pageerror", lambda error: errors.append(error))
        page.route("**/*", supply)
        page.goto(url)
        yield page
        browser.close()
    assert errors == []


def ask(page, tab, query):
    page.get_by_role("tab", name=tab).click()
    panel = page.locator(".tabPanel.active")
    panel.locator(".yasqe .CodeMirror").evaluate(
        "(box, text) => box.CodeMirror.setValue(text)", query
    )
    panel.locator(".yasqe_queryButton").click()
    rows = panel.locator(".dataTable tbody tr")
    rows.first.wait_for()
    return rows.all_inner_texts()


def test_the_page_answers_ranks_and_filters_and_shows_markup_as_text(page):
    faulty = "SELECT ?x { ?x a <http://example.org/plant/Faulty> }"
    ranked = ask(page, "Ranked", faulty)
    for row, name, value in zip(ranked, ["pump", "filter", "fan"], [0.8, 0.5, 0.3], strict=True):
        assert name in row
        assert str(value) in row
    (likely,) = ask(page, "Likely", faulty)
    assert "pump" in likely
    (odd,) = ask(page, "Query", "SELECT ?o { <urn:odd> ?p ?o }")
    assert MARKUP in odd
    assert page.evaluate("window.ran") is None
