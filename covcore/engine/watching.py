"""Follow, limit and cancel the slow work that one thread asks for."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass


@dataclass(frozen=True)
class Watcher:
    progress: Callable[[int, int], None] | None = None
    budget: float | None = None
    fitting: Callable[[int, int], None] | None = None


WATCHER = ContextVar("watcher", default=Watcher())  # noqa: B039


@contextmanager
def watch(
    progress: Callable[[int, int], None] | None = None,
    *,
    budget: float | None = None,
    fitting: Callable[[int, int], None] | None = None,
) -> Iterator[None]:
    """Follow or limit the simulations that this thread starts inside the `with` block.

    Parameters
    ----------
    progress
        Called as `progress(done, total)` after each chunk and ten times a second. An exception from it cancels
        the simulation.
    budget
        Caps each simulation at about so many seconds of one core, by running fewer replicates. The result's notes
        say so.
    fitting
        Takes the place of `progress` for slow work that is not a simulation, such as the steps of a large fit.

    Returns
    -------
    A context manager.
    """
    token = WATCHER.set(Watcher(progress, budget, fitting or progress))
    try:
        yield
    finally:
        WATCHER.reset(token)


def share_budget(parts: float) -> AbstractContextManager[None]:
    """For an analysis of so many simulations, which together must keep to the budget of one."""
    watcher = WATCHER.get()
    return watch(watcher.progress, budget=watcher.budget and watcher.budget / parts, fitting=watcher.fitting)


def over_budget(seconds: float) -> bool:
    budget = WATCHER.get().budget
    return budget is not None and seconds > budget


def checkpoint(done: int, total: int) -> None:
    """Report the progress of slow work that isn't a simulation, which lets the watcher cancel it."""
    if progress := WATCHER.get().fitting:
        progress(done, total)
