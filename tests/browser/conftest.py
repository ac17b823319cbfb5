import os
from contextlib import ExitStack

import pytest

from tests.browser.chromium import NoChromiumError, chromium
from tests.browser.harness import visit
from tests.browser.server import launch_command, start_server


# Not for the whole session: Playwright keeps an event loop running in this thread, which other tests can't share.
@pytest.fixture(scope="module")
def browser():
    with ExitStack() as stack:
        try:
            running = stack.enter_context(chromium())
        except NoChromiumError as error:
            give_up = pytest.fail if os.environ.get("CI", "").lower() == "true" else pytest.skip
            give_up(str(error))
        yield running


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """The checkout's dashboard, or an installed copy if COVCORE_INSTALLED is the path of its `covcore` command."""
    if command := os.environ.get("COVCORE_INSTALLED"):
        started = start_server([command], cwd=tmp_path_factory.mktemp("elsewhere"))
    else:
        started = start_server(launch_command())
    with started as running:
        yield running


@pytest.fixture
def app(browser, server):
    """A new visitor. The test fails if an exception was shown or logged, or the page called another host."""
    earlier = len(server.log())
    with visit(browser, server.url) as visitor:
        yield visitor
        problems = visitor.problems()
    log = server.log()[earlier:]
    if "Traceback (most recent call last)" in log:
        problems.append(f"The server logged an exception:\n{log}")
    if problems:
        pytest.fail("\n".join(problems), pytrace=False)
