"""The dashboard against a bare Streamlit page, in Chromium: `python -m benchmarks.browser`."""

import statistics
import sys
import time
from pathlib import Path
from typing import NamedTuple

from playwright.sync_api import Browser, Page, ViewportSize

from benchmarks.timing import Report
from covcore.ui.sidebar.choose_model import NUS
from tests.browser.harness import chromium, serve

BARE = Path(__file__).parent / "bare" / "app.py"
_SCREEN: ViewportSize = {"width": 1366, "height": 768}

# Resolves to the two times of a `Move`, in milliseconds of the page's own clock.
_WATCH = """() => {
    const sentence = () => document.querySelector('.lab-verdict, [data-testid=stAlert]')?.textContent;
    const first = () => document.querySelector('.lab-chart, .js-plotly-plot');
    const shapes = () => [...first()?.querySelectorAll('.trace path, .plot > svg path') ?? []];
    const chart = () => shapes().map(shape => shape.getAttribute('d')).join('');
    const busy = '[data-test-script-state=running], [data-drawn=false]';
    const before = [sentence(), chart()];
    window.waited = new Promise((resolve, reject) => {
        setTimeout(() => reject(new Error('The page did not follow the slider.')), 20000);
        document.addEventListener('pointerup', async event => {
            const painted = holds => new Promise(done => {
                const look = () => holds()
                    ? setTimeout(() => done(performance.now() - event.timeStamp)) : requestAnimationFrame(look);
                look();
            });
            const answered = await painted(() => sentence() !== before[0] && chart() && chart() !== before[1]);
            resolve([answered, await painted(() => !document.querySelector(busy))]);
        }, {once: true, capture: true});
    });
}"""
_VERDICT = "() => /ν\\s=\\s4/.test(document.querySelector('.lab-verdict, [data-testid=stAlert]')?.textContent ?? '')"
_CHART = "() => document.querySelector('.lab-sketch path, .js-plotly-plot .trace path')"


class Move(NamedTuple):
    """Seconds until the sentence and the first chart have followed a slider, and until every chart has."""

    first: float
    whole: float


def drag(page: Page, stop: int) -> Move:
    """Let go of the slider for ν at this one of its stops."""
    slider = page.get_by_role("group", name="Degrees of freedom ν", exact=True)
    handle = slider.locator("div[style*='left']").filter(has=page.get_by_role("slider")).first
    track, thumb = handle.locator("..").bounding_box(), handle.bounding_box()
    assert track and thumb
    mouse, y = page.mouse, thumb["y"] + thumb["height"] / 2
    mouse.move(thumb["x"] + thumb["width"] / 2, y)
    mouse.down()
    mouse.move(track["x"] + stop / (len(NUS) - 1) * track["width"], y)
    page.evaluate(_WATCH)
    mouse.up()
    first, whole = page.evaluate("window.waited")
    # The other page's turn must not begin while this one is still at work.
    page.wait_for_timeout(700)
    return Move(first / 1000, whole / 1000)


def open_page(browser: Browser, url: str) -> Page:
    """Without the test harness, whose watch on every message would slow the page down."""
    page = browser.new_page(viewport=_SCREEN)
    page.goto(url)
    page.wait_for_function(_CHART)
    page.wait_for_timeout(2000)
    return page


def start(browser: Browser, app: Path | None) -> float:
    """Seconds from launching a server to its sentence and chart."""
    began = time.perf_counter()
    with serve(app) as url, browser.new_page(viewport=_SCREEN) as page:
        page.goto(url)
        page.wait_for_function(_VERDICT, timeout=120_000)
        page.wait_for_function(_CHART)
        return time.perf_counter() - began


def main() -> None:
    report = Report()
    with chromium() as browser:
        start(browser, None)
        starts = [[start(browser, app) for app in (None, BARE)] for _ in range(5)]
        ours, bare = map(statistics.median, zip(*starts, strict=True))
        report.ratio("Server start to the first verdict and its chart, against the bare page", ours, bare, most=2)

        with serve() as url, serve(BARE) as other:
            lab, plain = (open_page(browser, each) for each in (url, other))
            # The first time round every move simulates afresh.
            moves = [[drag(page, stop) for page in (lab, plain)] for stop in range(8, len(NUS))]
            returns = [[drag(page, stop) for page in (lab, plain)] for stop in range(8, len(NUS))]
        ours, bare = (statistics.median(move.first for move in each) for each in zip(*moves[1:], strict=True))
        report.ratio(
            "Moving ν on Dental growth to the new verdict and null distributions, likewise", ours, bare, most=2
        )
        whole = statistics.median(move.whole for move, _ in moves[1:])
        report.line("… until every other chart has followed too", f"{whole / bare:.1f} × ({1000 * whole:.0f} ms)")
        ours, bare = (statistics.median(move.first for move in each) for each in zip(*returns, strict=True))
        report.ratio("… to a ν that has been simulated before", ours, bare, most=2)
    sys.exit(bool(report.missed))


if __name__ == "__main__":
    main()
