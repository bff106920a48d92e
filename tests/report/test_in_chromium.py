import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

from railopt.notices import Notice
from railopt.report.write import write_report
from railopt.warehouse.run import PlacedNotice
from tests.report.railway import published, results

NAMES = [
    "東京",
    "القاهرة",
    "<b>Bold</b> &amp; co",
    "</script><!--",
    "<img src=x>",
    "%{x} $a$ {{7}}",
    "2024",
    "Αθήνα",
]
FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs chromium on the PATH")
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=chromium, args=FLAGS) as opened,
    ):
        yield opened


@contextmanager
def opened(browser, report):
    """Fails if the page logs an error or asks for anything but itself."""
    errors, requests = [], []
    with browser.new_context(offline=True) as context:
        page = context.new_page()
        page.on("console", lambda message: message.type == "error" and errors.append(message.text))
        page.on("pageerror", errors.append)
        page.on("request", lambda request: requests.append(request.url))
        page.goto(report.as_uri())
        yield page
    assert errors == []
    assert requests == [report.as_uri()]


def scroll_through(charts):
    for chart in charts.all():
        chart.scroll_into_view_if_needed()
        chart.locator(".xtick").first.wait_for()


def test_names_in_any_script_or_with_markup_stay_text_everywhere(browser, tmp_path):
    corridor = "<i>Nord</i>"
    notices = [PlacedNotice(Notice("odd", "<img src=y> is odd"), place) for place in (corridor, None)]
    published(tmp_path, 1, results(NAMES, corridor), notices=notices)
    with opened(browser, write_report(tmp_path)) as page:
        charts = page.locator(".chart")
        assert charts.count() == 5
        scroll_through(charts)
        assert charts.nth(0).locator(".ytick").all_text_contents() == NAMES
        assert charts.nth(2).locator(".xtick").all_text_contents() == NAMES
        charts.nth(2).evaluate("chart => Plotly.Fx.hover(chart, [{curveNumber: 0, pointNumber: 2}])")
        assert NAMES[2] in charts.nth(2).locator(".hovertext").text_content()
        assert page.locator(".verdict h2 bdi").inner_text() == corridor
        assert page.get_by_text("<img src=y> is odd.").count() == 2
        assert page.locator("img").count() == 0


def test_forty_corridors_open_on_an_overview_and_draw_only_what_is_looked_at(browser, tmp_path):
    published(tmp_path, 1, *(results(["A", "B", "C"], f"line-{number}") for number in range(40)))
    with opened(browser, write_report(tmp_path)) as page:
        assert page.locator(".overview tbody tr").count() == page.locator(".verdict").count() == 40
        page.locator(".overview").get_by_text("line-39").click()
        page.locator("#verdict-40").get_by_text("Changes and charts").click()
        scroll_through(page.locator("#chapter-40 .chart"))
        assert page.locator(".js-plotly-plot").count() == 5


def test_printing_draws_the_charts_that_were_never_scrolled_to(browser, tmp_path):
    published(tmp_path, 1, results(["A", "B", "C"]))
    with opened(browser, write_report(tmp_path)) as page:
        assert page.locator(".js-plotly-plot").count() < 5
        page.pdf()
        assert page.locator(".js-plotly-plot").count() == 5
