"""Drive the dashboard as a person would, from a test or a benchmark.

with serve() as url, chromium() as browser, visit(browser, url) as app:
    app.open("/power")
    app.choose("Structure", "Spherical")
    print(app.text())
"""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from playwright.sync_api import Browser, FilePayload, Locator, Page

from tests.browser.chromium import chromium
from tests.browser.server import serve
from tests.browser.traffic import Traffic

__all__ = ["App", "chromium", "serve", "visit"]

_Role = Literal[
    "button", "checkbox", "combobox", "group", "option", "radiogroup", "region", "spinbutton", "switch", "textbox"
]

_POLL_MILLISECONDS = 20
# How long the page must stay finished, and how long a widget may take to ask for its run.
_QUIET_SECONDS = 0.25
_REACTION_SECONDS = 2.0

_UNFINISHED = """() => {
    const shown = selector => [...document.querySelectorAll(selector)].filter(node => node.checkVisibility());
    const state = document.querySelector('[data-testid=stApp]')?.dataset;
    if (state?.testConnectionState !== 'CONNECTED') return 'no connection';
    if (!['notRunning', 'compilationError'].includes(state.testScriptState)) return 'the script is running';
    if (shown('[data-stale=true]').length) return 'an element is stale';
    if (shown('[data-testid*=Skeleton]').length) return 'an element is loading';
    if (shown('[data-testid=stPlotlyChart]').some(chart => !chart.querySelector('.main-svg'))) return 'a blank chart';
    if (shown('.stBidiComponent').some(box => !box.querySelector('[data-drawn=true]'))) return 'a chart is drawing';
    return '';
}"""


class App:
    """One browser tab. Controls are found by their exact labels, and each action waits for its result."""

    def __init__(self, page: Page, url: str) -> None:
        self.page, self.url = page, url
        self.settled_at = 0.0
        """The `time.perf_counter()` at which the page last became complete, for benchmarks."""
        self._traffic = Traffic(page, url)
        self._exceptions: set[str] = set()

    def open(self, path_and_query: str = "/") -> None:
        self.page.goto(f"{self.url}/{path_and_query.lstrip('/')}")
        self.settle()

    def settle(self, timeout: float = 180) -> None:
        """Wait until the script has finished and all that it sent is drawn."""
        deadline = time.perf_counter() + timeout
        since = None
        while True:
            waiting = self.page.evaluate(_UNFINISHED) or ("a request is unanswered" if self._traffic.busy else "")
            now = time.perf_counter()
            since = None if waiting else since or now
            if since and now - since >= _QUIET_SECONDS:
                break
            if waiting and now > deadline:
                raise TimeoutError(f"The page has not settled after {timeout:g} s: {waiting}.")
            self.page.wait_for_timeout(_POLL_MILLISECONDS)
        self.settled_at = since
        self._note_exceptions()

    def choose(self, label: str, option: str) -> None:
        """Pick an option of a select box, radio, segmented control or pills, or add one to a multiselect."""
        box, group = self._by_role(label, "combobox"), self._by_role(label, "radiogroup")
        box.or_(group).wait_for()
        if box.count():
            self._act(lambda: self._pick_from_list(box, option))
            return
        chosen = group.get_by_role("radio", checked=True, name=option, exact=True)
        # A second click would clear a segmented control.
        if not chosen.count():
            self._act(group.get_by_text(option, exact=True).click)

    def fill(self, label: str, text: str) -> None:
        """Replace the contents of a text box, text area or number box."""
        field = self._by_role(label, "textbox", "spinbutton")
        field.fill(text)
        self._act(field.blur)

    def toggle(self, label: str) -> None:
        """Flip a toggle or a checkbox."""
        # The input itself is hidden under its label.
        self._act(self._by_role(label, "switch", "checkbox").locator("xpath=ancestor::label").click)

    def click(self, name: str, *, within: str = "body") -> None:
        """Press a button or a popover, follow a link, or select a tab, inside the element that `within` selects."""
        page = self.page
        controls = page.get_by_role("button").or_(page.get_by_role("link")).or_(page.get_by_role("tab"))
        # By its text too, because an icon can become part of the accessible name.
        control = controls.filter(has=page.get_by_text(name, exact=True)).or_(self._by_role(name, "button"))
        self._act(page.locator(within).locator(control).click)

    def expand(self, label: str) -> None:
        """Open an expander, unless it is open already."""
        summary = self.page.locator("summary").filter(has=self.page.get_by_text(label, exact=True))
        if summary.locator("..").get_attribute("open") is None:
            summary.click()
            self.settle()

    def slide(self, label: str, steps: int) -> None:
        """Move a slider by this many steps, to the left if negative."""
        thumb = self._by_role(label, "group").get_by_role("slider").first

        def press_keys() -> None:
            for _ in range(abs(steps)):
                thumb.press("ArrowRight" if steps > 0 else "ArrowLeft")

        self._act(press_keys)

    def upload(self, source: Path | str | bytes, name: str | None = None, *, label: str | None = None) -> None:
        """Send a file, or bytes under `name`, to the uploader with this `label`; by default the first."""
        if not isinstance(source, bytes):
            path = Path(source)
            source, name = path.read_bytes(), name or path.name
        file = FilePayload(name=name or "data.csv", mimeType="application/octet-stream", buffer=source)
        area = self._by_role(label, "region") if label else self.page
        self._act(lambda: area.get_by_test_id("stFileUploaderDropzoneInput").first.set_input_files(file))

    def text(self) -> str:
        """The visible text of the sidebar and the page. `st.dataframe` draws on a canvas, so see `cells`."""
        return self.page.get_by_test_id("stAppViewContainer").inner_text().replace("\N{NO-BREAK SPACE}", " ")

    def row(self, name: str) -> list[str]:
        """The cells of the first table row with this heading."""
        heading = self.page.get_by_role("rowheader").filter(has_text=re.compile(rf"^(■\s)?{re.escape(name)}$"))
        return heading.first.locator("xpath=../td").all_inner_texts()

    def numbers(self, name: str = "statistic") -> list[str]:
        """A row of the full table of tests, which is under "More"."""
        self.click("More")
        cells = self.row(name)
        self._act(lambda: self.page.keyboard.press("Escape"))
        return cells

    def download(self, name: str, folder: Path) -> Path:
        """Press the first button with this name, and save the file that it gives."""
        with self.page.expect_download() as event:
            self._by_role(name, "button").first.click()
        event.value.save_as(path := folder / event.value.suggested_filename)
        return path

    def cells(self, index: int = 0) -> list[list[str]]:
        """The rows in view of the page's `index`th dataframe, header first, as a screen reader gets them."""
        rows = self.page.get_by_test_id("stDataFrame").nth(index).locator("tr")
        rows.first.wait_for(state="attached")
        return [row.locator("th, td").all_text_contents() for row in rows.all()]

    def screenshot(self, path: Path | str) -> None:
        self.page.screenshot(path=path, animations="disabled")

    def problems(self) -> list[str]:
        """Every exception that the page has shown, and every request that it made to another host."""
        self._note_exceptions()
        shown = [f"The page showed an exception: {text}" for text in sorted(self._exceptions)]
        return shown + [f"The page requested another host: {url}" for url in self._traffic.foreign]

    def _note_exceptions(self) -> None:
        self._exceptions.update(self.page.get_by_test_id("stException").all_text_contents())

    def _by_role(self, name: str, role: _Role, other: _Role | None = None) -> Locator:
        found = self.page.get_by_role(role, name=name, exact=True)
        return found.or_(self._by_role(name, other)) if other else found

    def _pick_from_list(self, box: Locator, option: str) -> None:
        # Typing brings the option into view: a long list draws only some of its rows.
        box.click()
        box.fill(option)
        self._by_role(option, "option").click()
        if self.page.get_by_role("listbox").count():
            self.page.keyboard.press("Escape")

    def _act(self, action: Callable[[], None]) -> None:
        """Some widgets hold their value back for a moment, and some never start a run."""
        before = self._traffic.runs_requested
        action()
        deadline = time.perf_counter() + _REACTION_SECONDS
        while self._traffic.runs_requested == before and time.perf_counter() < deadline:
            self.page.wait_for_timeout(_POLL_MILLISECONDS)
        self.settle()


@contextmanager
def visit(browser: Browser, url: str, *, theme: Literal["light", "dark"] = "light") -> Iterator[App]:
    """A new visitor with a laptop's screen."""
    with browser.new_context(viewport={"width": 1366, "height": 768}, color_scheme=theme, locale="en-GB") as context:
        yield App(context.new_page(), url)
