"""The very first start against a later one, in Chromium: `python -m benchmarks.first_start`."""

import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping

from playwright.sync_api import Browser

import run
from benchmarks.timing import Report
from tests.browser.harness import chromium, serve

_ROUNDS = 3
_PAGES = {"the opening page": "/", "a trial with dropout under t": "/structure?v=1&data=beat_the_blues&model=t"}


def to_verdict(browser: Browser, path: str, env: Mapping[str, str]) -> float:
    """Seconds from launching a server until the page at `path` has its verdict."""
    began = time.perf_counter()
    with serve(env=env) as url, browser.new_page() as page:
        page.goto(url + path)
        page.get_by_text(re.compile("^(Not r|R)ejected")).first.wait_for(timeout=180_000)
        return time.perf_counter() - began


def one_round(browser: Browser, path: str) -> tuple[float, float, float, float]:
    """The seconds of the set-up's compiling, the first start after it, a later one, and a first start without it."""
    with tempfile.TemporaryDirectory() as prepared, tempfile.TemporaryDirectory() as empty:
        env, began = {"COVCORE_CACHE_DIR": prepared}, time.perf_counter()
        subprocess.run([sys.executable, "-c", run.COMPILE], cwd=run.ROOT, env=os.environ | env, check=True)
        compiling = time.perf_counter() - began
        first, later = to_verdict(browser, path, env), to_verdict(browser, path, env)
        return compiling, first, later, to_verdict(browser, path, {"COVCORE_CACHE_DIR": empty})


def main() -> None:
    report = Report()
    with chromium() as browser:
        for name, path in _PAGES.items():
            rounds = [one_round(browser, path) for _ in range(_ROUNDS)]
            compiling, first, later, unprepared = map(statistics.median, zip(*rounds, strict=True))
            report.ratio(f"The first start after run.py's set-up, against a later one: {name}", first, later, most=1.5)
            report.line("… without the set-up, as after `pip install`", f"{unprepared:.1f} s")
    report.line("Compiling in the set-up", f"{compiling:.1f} s")
    sys.exit(bool(report.missed))


if __name__ == "__main__":
    main()
