"""The very first start against a later one, in Chromium: `python -m benchmarks.first_start`."""

import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time

from playwright.sync_api import Browser

import run
from benchmarks.timing import Report
from tests.browser.harness import chromium, serve

_ROUNDS = 3
_PAGES = {"the opening page": "/", "a trial with dropout under t": "/structure?v=1&data=beat_the_blues&model=t"}


def to_verdict(browser: Browser, path: str, cache: str) -> float:
    """Seconds from launching a server until the page at `path` has its verdict."""
    began = time.perf_counter()
    with serve(env={"COVCORE_CACHE_DIR": cache}) as url, browser.new_page() as page:
        page.goto(url + path)
        page.locator(".lab-verdict").get_by_text(re.compile("[Rr]ejected at")).first.wait_for(timeout=180_000)
        return time.perf_counter() - began


def first_and_later(browser: Browser, path: str, prepared: str) -> tuple[float, float]:
    """Two starts on a copy of the cache `prepared`, which holds only what the set-up compiled."""
    with tempfile.TemporaryDirectory() as copy:
        shutil.copytree(prepared, copy, dirs_exist_ok=True)
        return to_verdict(browser, path, copy), to_verdict(browser, path, copy)


def main() -> None:
    report = Report()
    with chromium() as browser, tempfile.TemporaryDirectory() as prepared, tempfile.TemporaryDirectory() as empty:
        env, began = os.environ | {"COVCORE_CACHE_DIR": prepared}, time.perf_counter()
        subprocess.run([sys.executable, "-c", run.COMPILE], cwd=run.ROOT, env=env, check=True)
        report.line("Compiling in run.py's set-up", f"{time.perf_counter() - began:.1f} s")
        for name, path in _PAGES.items():
            rounds = [first_and_later(browser, path, prepared) for _ in range(_ROUNDS)]
            first, later = map(statistics.median, zip(*rounds, strict=True))
            report.ratio(f"The first start after it, to a verdict, against a later one: {name}", first, later, most=1.5)
        report.line("The first start without that set-up", f"{to_verdict(browser, '/', empty):.1f} s")
    sys.exit(bool(report.missed))


if __name__ == "__main__":
    main()
