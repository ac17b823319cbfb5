"""Simulate within the watcher's budget, and say what was left out."""

from dataclasses import replace
from typing import NamedTuple

from covcore.analyses.procedure.arguments import Effort
from covcore.analyses.results.formatting import format_percent
from covcore.engine.batteries import FitBattery, Values
from covcore.engine.experiments import Experiment
from covcore.engine.simulation import Task, affordable, simulate


class Draws(NamedTuple):
    values: Values  # empty if nothing was simulated
    replicates: int
    notes: list[str]


def draw(task: Task, effort: Effort) -> Draws:
    count, notes = affordable(task, effort.replicates), []
    if count < effort.replicates:
        done = f"{count:,} were run" if count else "the simulation was left out"
        notes.append(f"{effort.replicates:,} replicates would take too long at this size, so {done}.")
    return Draws(simulate(task, count, effort.seed, effort.executor) if count else {}, count, notes)


def lightened(experiment: Experiment, replicates: int) -> tuple[Experiment, list[str]]:
    """Leave the Wald statistics out of a simulation if it is mainly they that make it too slow."""
    battery = experiment.battery
    if isinstance(battery, FitBattery) and affordable(experiment, replicates) < replicates:
        costly = battery.costly(experiment.p)
        names = tuple(name for name in battery.names if name not in costly)
        lighter = replace(experiment, battery=replace(battery, names=names))
        if 2 * lighter.seconds < experiment.seconds:
            return lighter, [f"Simulating {' and '.join(costly)} would take too long at this size, and was left out."]
    return experiment, []


def failure_note(failed: int, replicates: int) -> list[str]:
    if not failed:
        return []
    caution = " With so many, the simulated figures may be off." if failed > replicates / 100 else ""
    share = format_percent(failed / replicates)
    return [f"The fit failed in {failed:,} of {replicates:,} replicates ({share}), which were left out.{caution}"]
