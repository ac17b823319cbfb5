"""A class of 30 on one server, a huge job, and 400 analyses: `python -m benchmarks.classroom`."""

import asyncio
import itertools
import re
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import psutil

import covcore as cc
from benchmarks.timing import Report
from benchmarks.visitor import Visitor, visitor
from covcore.analyses.groups.equality import SHARES
from covcore.analyses.results.formatting import format_number
from covcore.structures import REGISTRY
from covcore.ui.sidebar.choose_model import NUS
from tests.browser.server import Server, launch_command, start_server

STRUCTURES = ("compound_symmetry", "spherical", "diagonal", "autoregressive", "toeplitz")
MODELS = ("normal", "t", "free")
HUGE: dict[str, Any] = {"model": "t_estimated", "n": 300, "p": 10, "replicates": 99_999}
SMALL_CACHE_MB = 32


class Exercise(NamedTuple):
    """A page with the settings of a link, and the same test as the library does it."""

    page: str
    settings: dict[str, Any]
    test: Callable[[], cc.TestResult]


def structure_exercise(data: Any, structure: cc.Structure, model: cc.Model, /, **settings: Any) -> Exercise:
    chosen = {"model": "t", "nu": model.nu} if isinstance(model, cc.StudentT) else {"model": "free"}
    return Exercise("structure", settings | chosen, partial(cc.structure_test, data, structure, model, replicates=0))


def lecture(step: int) -> Exercise:
    """The lecturer's slides, in a round: ν moves, then a trial with dropout, what groups share, and factors."""
    free, turn = cc.DistributionFree(), step // 4
    if step % 4 == 0:
        model, dental = cc.StudentT(NUS[3 + turn % 18]), cc.load_preset("dental_growth").data
        return structure_exercise(dental, cc.CompoundSymmetry(), model, data="dental_growth")
    if step % 4 == 1:
        trial = cc.observe(cc.load_preset("beat_the_blues"), "treatment", covariates=["bdi_0"], missing="keep")
        name = STRUCTURES[turn % len(STRUCTURES)]
        return structure_exercise(trial, REGISTRY[name](), free, data="beat_the_blues", structure=name)
    if step % 4 == 2:
        share = list(SHARES)[(turn + 1) % len(SHARES)]
        test = partial(cc.equality_test, cc.load_preset("iris"), "species", free, share=share, replicates=0)
        return Exercise("groups", {"data": "iris", "model": "free", "shared": share}, test)
    k, scores = 1 + turn % 3, cc.load_preset("mental_tests").data
    return structure_exercise(scores, cc.Factor(k), free, data="mental_tests", structure="factor", factors=k)


def own_choice(rows: pd.DataFrame, rng: np.random.Generator) -> Exercise:
    name = STRUCTURES[rng.integers(len(STRUCTURES))]
    model = cc.DistributionFree() if rng.random() < 0.5 else cc.StudentT(NUS[3 + rng.integers(18)])
    return structure_exercise(rows, REGISTRY[name](), model, data="upload", structure=name)


@dataclass
class Lesson:
    """What happened to a class. Every answer is compared with the library's own for that visitor's data."""

    waits: list[float] = field(default_factory=list)
    to_nulls: list[float] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    seen: list[tuple[Exercise, str]] = field(default_factory=list)

    def waited(self, person: Visitor, seconds: float) -> None:
        self.waits.append(seconds)
        self.to_nulls.append(person.to_nulls)

    def note(self, person: Visitor, own_file: str | None, exercise: Exercise) -> None:
        self.faults += person.errors
        self.faults += [f"saw {name}" for name in set(re.findall(r"student\d+\.csv", person.text)) - {own_file}]
        self.seen.append((exercise, person.text))

    def check_results(self) -> None:
        for exercise, text in self.seen:
            shown = (each.scaled or each.statistic for each in exercise.test().statistics.values())
            if any(f"<td>{format_number(value, 2)}</td>" not in text for value in shown):
                self.faults.append(f"wrong statistics for {exercise.settings}")


async def student(port: int, number: int, lesson: Lesson, seconds: float, thinking: float) -> None:
    """An even one follows the lecture, up to three slides apart, and an odd one explores a file of its own."""
    rng, end = np.random.default_rng(number), time.monotonic() + seconds
    rows = pd.DataFrame(rng.standard_t(5, (20 + number, 3 + number % 3)).round(4)).add_prefix("x")
    name = f"student{number}.csv" if number % 2 else None
    async with visitor(port) as person:
        lesson.waited(person, await person.open("structure"))
        if name:
            lesson.waited(person, await person.upload(name, rows.to_csv(index=False).encode()))
        for step in itertools.count(number // 2 % 4):
            await asyncio.sleep(rng.uniform(0, 2 * thinking))
            exercise = own_choice(rows, rng) if name else lecture(step)
            lesson.waited(person, await person.open(exercise.page, None, **exercise.settings))
            lesson.note(person, name, exercise)
            if time.monotonic() > end:
                return


async def hold_class(port: int, students: int, seconds: float, thinking: float) -> Lesson:
    lesson = Lesson()
    await asyncio.gather(*(student(port, number, lesson, seconds, thinking) for number in range(students)))
    lesson.check_results()
    return lesson


async def cpu_share(process: psutil.Process, seconds: float = 1) -> float:
    before = sum(process.cpu_times()[:2])
    await asyncio.sleep(seconds)
    return float(sum(process.cpu_times()[:2]) - before) / seconds


async def classroom(server: Server, report: Report) -> None:
    process, peak = psutil.Process(server.pid), 0
    running = asyncio.create_task(hold_class(server.port, 30, seconds=60, thinking=5))
    while not running.done():
        peak = max(peak, process.memory_info().rss)
        await asyncio.sleep(0.2)
    lesson = running.result()
    faults = [*lesson.faults, "a traceback in the log"] if "Traceback" in server.log() else lesson.faults
    pages = f"{len(lesson.waits)} pages"
    report.line("30 visitors for 60 s, who arrive at once and then change a control every 5 s", pages)
    for end, waits in (("the verdict and the nulls", lesson.to_nulls), ("the whole page", lesson.waits)):
        median, slow = np.quantile(waits, [0.5, 0.95])
        report.line(f"… the wait for {end}", f"median {median:.2f} s, 95th percentile {slow:.2f} s")
    report.line(
        "… errors, wrong results, or sightings of another's file", "; ".join(faults[:3]) or "none", "none", not faults
    )
    report.line("… peak memory", f"{peak / 2**20:.0f} MB")


async def huge_job(server: Server, report: Report) -> None:
    process, seeds = psutil.Process(server.pid), itertools.count(1)

    async def wait_of(person: Visitor) -> float:
        return float(np.median([await person.open("structure", seed=next(seeds)) for _ in range(9)]))

    async with visitor(server.port) as person:
        alone = await wait_of(person)
        async with visitor(server.port) as hog:
            await hog.ask("null_lab", **HUGE)
            busy = await cpu_share(process)
            beside = await wait_of(person)
            await hog.open("structure")
            moved_on = await cpu_share(process)
            await hog.ask("null_lab", seed=1, **HUGE)
            await asyncio.sleep(1)
        await asyncio.sleep(0.5)
        left = await cpu_share(process)
    report.line("A page beside another visitor's huge job", f"{beside:.2f} s, against {alone:.2f} s alone")
    cores = f"{busy:.2f} during it, {moved_on:.2f} after a changed control, {left:.2f} after leaving"
    report.line("… cores in use", cores, "it stops", max(moved_on, left) < 0.2 < busy)


async def many_analyses(server: Server, report: Report) -> None:
    process, sizes = psutil.Process(server.pid), []
    async with visitor(server.port) as person:
        for seed in range(1, 401):
            await person.open("structure", seed=seed, structure=STRUCTURES[seed % 4], model=MODELS[seed % 3])
            if seed % 100 == 0:
                sizes.append(process.memory_info().rss / 2**20)
    work = f"Memory after 100, 200, 300 and 400 different analyses, with a {SMALL_CACHE_MB} MB cache"
    report.line(work, ", ".join(f"{size:.0f}" for size in sizes) + " MB", "levels off", sizes[3] < 1.05 * sizes[1])


async def main() -> None:
    report = Report()
    for part, env in ((classroom, {}), (huge_job, {}), (many_analyses, {"COVCORE_CACHE_MB": str(SMALL_CACHE_MB)})):
        with start_server(launch_command(), env=env) as server:
            async with visitor(server.port) as lecturer:
                await lecturer.open("structure")
            await part(server, report)
    sys.exit(bool(report.missed))


if __name__ == "__main__":
    asyncio.run(main())
