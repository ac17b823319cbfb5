"""The `covcore` command: start the dashboard from any folder. Its arguments are options of `streamlit run`."""

import os
import signal
import sys
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from pathlib import Path


def find_app() -> Path:
    """The dashboard's script. Streamlit reads the theme and the other settings from the folder beside it."""
    package = Path(__file__).resolve().parent
    # A checkout comes first, because an editable install leaves a stale copy in the package.
    # Its pyproject.toml tells it from a site-packages folder with someone else's app.py.
    if all((package.parent / name).is_file() for name in ("app.py", "pyproject.toml")):
        return package.parent / "app.py"
    return package / "_app" / "app.py"


def main(options: Sequence[str] | None = None, *, app: Path | None = None) -> None:
    """Serve `app`, by default the dashboard, until interrupted. `options` default to the command line's."""
    os.environ.setdefault("STREAMLIT_SERVER_ADDRESS", "127.0.0.1")
    os.environ.setdefault("STREAMLIT_LOGGER_HIDE_WELCOME_MESSAGE", "true")

    from streamlit.web import cli

    _forbid_lookups()
    # The server raises the signal again once it has stopped, which the command line would report as a failure.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda *_: sys.exit())
    arguments = sys.argv[1:] if options is None else options
    cli.main(["run", str(app or find_app()), *arguments], prog_name="streamlit")


@asynccontextmanager
async def serving(_app: object) -> AsyncIterator[None]:
    """The server's lifespan, however it was started. It begins with the port settled and no visitor yet let in."""
    from streamlit import cli_util, config
    from streamlit.web.server import server_util

    _forbid_lookups()
    url = server_util.get_url(server_util.get_display_address(config.get_option("server.address") or "localhost"))
    print(f"\n  Covariance Lab is at {url}\n  Press Ctrl+C to stop it.\n", flush=True)
    if not config.get_option("server.headless"):
        cli_util.open_browser(url)
    yield


def _forbid_lookups() -> None:
    """Streamlit asks an outside service for this machine's address when a page of another origin connects.

    It has no setting against that. A page that this server sent is accepted without the lookup.
    """
    from streamlit import net_util

    for lookup in ("get_external_ip", "get_internal_ip"):
        setattr(net_util, lookup, lambda: None)


if __name__ == "__main__":
    main()
