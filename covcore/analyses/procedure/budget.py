"""Simulate a test's null within the budget, and say what was left out."""

from collections.abc import Iterable
from concurrent.futures import Executor
from typing import NamedTuple

from covcore.analyses.results.formatting import format_percent
from covcore.analyses.results.statistic import Statistic
from covcore.engine.batteries import Values
from covcore.engine.simulation import Task, affordable, simulate


class Draws(NamedTuple):
    values: Values  # empty if nothing was simulated
    replicates: int
    notes: list[str]


def draw(task: Task, replicates: int, seed: int, executor: Executor | None = None) -> Draws:
    count, notes = affordable(task, replicates), []
    if count < replicates:
        done = f"{count:,} were run" if count else "the simulation was left out"
        notes.append(f"{replicates:,} replicates would take too long at this size, so {done}.")
    return Draws(simulate(task, count, seed, executor) if count else {}, count, notes)


def failure_notes(statistics: Iterable[Statistic], replicates: int) -> list[str]:
    return failure_note(max(each.failed for each in statistics), replicates)


def failure_note(failed: int, replicates: int) -> list[str]:
    if not failed:
        return []
    caution = " With so many, the simulated figures may be off." * (failed > replicates / 100)
    share = format_percent(failed / replicates)
    return [f"The fit failed in {failed:,} of {replicates:,} replicates ({share}), which were left out.{caution}"]
