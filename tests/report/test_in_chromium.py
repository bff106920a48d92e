import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

from railopt.notices import Notice
from railopt.report.write import write_report
from railopt.warehouse.run import PlacedNotice
from tests.report.railway import published, results, with_options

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
def opened(browser, report, width=1280):
    """Fails if the page logs an error or asks for anything but itself."""
    errors, requests = [], []
    with browser.new_context(offline=True, viewport={"width": width, "height": 720}) as context:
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
    published(tmp_path, 1, with_options(results(NAMES, corridor)), notices=notices)
    with opened(browser, write_report(tmp_path)) as page:
        charts = page.locator(".chart")
        assert charts.count() == 6
        scroll_through(charts)
        assert charts.nth(2).locator(".ytick").all_text_contents() == NAMES
        assert charts.nth(1).locator(".xtick").all_text_contents() == NAMES
        charts.nth(1).evaluate("chart => Plotly.Fx.hover(chart, [{curveNumber: 0, pointNumber: 2}])")
        assert NAMES[2] in charts.nth(1).locator(".hovertext").text_content()
        assert page.locator(".verdict h2 bdi").inner_text() == corridor
        assert page.get_by_text("<img src=y> is odd.").count() == 3
        assert page.locator("img").count() == 0


def test_a_network_is_ranked_by_the_time_saved_and_draws_only_what_is_looked_at(browser, tmp_path):
    lines = (
        with_options(results(["A", "B", "C"], f"line-{number}"), problem="net", passengers=10 * (number % 20))
        for number in range(21)
    )
    published(tmp_path, 1, *lines)
    with opened(browser, write_report(tmp_path)) as page:
        assert page.locator(".verdict").count() == 1
        assert page.locator(".overview a:visible").all_inner_texts() == [f"line-{19 - n}" for n in range(12)]
        assert page.locator(".overview b").first.inner_text() == "76\N{NO-BREAK SPACE}min"  # 190 * 24 s
        page.get_by_text("All 21 directions").click()
        page.locator(".overview").get_by_text("line-20").click()
        scroll_through(page.locator("#chapter-1-21 .chart"))
        assert page.locator("#chapter-1-21 .js-plotly-plot").count() == 6
        assert page.locator(".js-plotly-plot").count() <= 7


# Slanted labels have boxes that overlap, so those must be a line of text apart.
OVERLAPS = """chart => [".xtick text", ".ytick text", ".textpoint text"].flatMap(selector => {
    const labels = [...chart.querySelectorAll(selector)];
    return labels.filter((label, place) => labels.slice(0, place).some(other => {
        const [a, b] = [label.getBoundingClientRect(), other.getBoundingClientRect()];
        if (/rotate\\(-60/.test(label.getAttribute("transform"))) return Math.abs(a.right - b.right) < 13;
        return a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
    })).map(label => label.textContent);
})"""


@pytest.mark.parametrize("width", [380, 1280])
def test_no_labels_overlap_and_the_page_fits_the_screen(browser, tmp_path, width):
    tables = with_options(results([f"Station with a long name {number}" for number in range(30)]))
    tables["options"] += [tables["options"][0] | {"option": f"draft {number}"} for number in range(5)]
    published(tmp_path, 1, tables)
    with opened(browser, write_report(tmp_path), width) as page:
        charts = page.locator(".chart")
        scroll_through(charts)
        assert charts.first.locator(".textpoint text:visible").count() == 8
        assert [chart.evaluate(OVERLAPS) for chart in charts.all()] == [[]] * 6
        assert page.evaluate("document.documentElement.scrollWidth") == width


def test_printing_draws_the_charts_that_were_never_scrolled_to(browser, tmp_path):
    published(tmp_path, 1, results(["A", "B", "C"]))
    with opened(browser, write_report(tmp_path)) as page:
        assert page.locator(".js-plotly-plot").count() < 5
        page.pdf()
        assert page.locator(".js-plotly-plot").count() == 5
