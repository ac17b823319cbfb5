"""On a busy server, results that nobody has asked for take turns, so that they don't hold up anyone's verdict."""

import time
from collections.abc import Callable
from threading import Semaphore
from typing import TypeVar

from covcore import limits
from covcore.ui.session.state import visit

Result = TypeVar("Result")

# Half of the simulation's threads are left for the results that visitors have asked for.
_TURNS = Semaphore(max(limits.WORKERS // 2, 1))
_POLL_SECONDS = 0.1
# One visitor's very slow result must not keep the others' pages unfinished.
_LONGEST_WAIT = 10.0


def in_turn(make: Callable[[], Result], look_up: Callable[[], Result | None]) -> Result:
    """Wait for a turn and call `make`, unless meanwhile `look_up` finds that another visitor has made the result."""
    last_moment = time.monotonic() + _LONGEST_WAIT
    while not _TURNS.acquire(timeout=_POLL_SECONDS):
        # Reading the session's state is where Streamlit stops a run that is no longer wanted.
        visit()
        if (found := look_up()) is not None:
            return found
        if time.monotonic() > last_moment:
            return make()
    try:
        return make() if (found := look_up()) is None else found
    finally:
        _TURNS.release()
