"""A class of 30 on one server, a huge job, and 1,000 analyses: `python -m benchmarks.classroom`."""

import asyncio
import itertools
import re
import sys
import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import psutil

import covcore as cc
from benchmarks.timing import Report
from benchmarks.visitor import Visitor, visitor
from covcore.analyses.results.formatting import format_number
from covcore.structures import REGISTRY
from covcore.ui.sidebar.choose_model import NUS
from tests.browser.server import Server, launch_command, start_server

STRUCTURES = ("compound_symmetry", "spherical", "diagonal", "autoregressive", "toeplitz")
HUGE: dict[str, Any] = {"model": "t_estimated", "n": 300, "p": 10, "replicates": 99_999}
SMALL_CACHE_MB = 64


@dataclass
class Lesson:
    """What happened to a class. Every answer is compared with the library's own for that visitor's data."""

    waits: list[float] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    seen: list[tuple[pd.DataFrame, str, float, str]] = field(default_factory=list)

    def note(self, person: Visitor, own_file: str | None, rows: pd.DataFrame, structure: str, nu: float) -> None:
        self.faults += person.errors
        self.faults += [f"saw {name}" for name in set(re.findall(r"student\d+\.csv", person.text)) - {own_file}]
        self.seen.append((rows, structure, nu, person.text))

    def check_results(self) -> None:
        for rows, structure, nu, text in self.seen:
            result = cc.structure_test(rows, REGISTRY[structure](), cc.StudentT(nu), replicates=0)
            if any(f"<td>{format_number(result[name].statistic, 2)}</td>" not in text for name in result):
                self.faults.append(f"wrong statistics for {structure}, ν = {nu}")


async def student(port: int, number: int, lesson: Lesson, seconds: float, thinking: float) -> None:
    """An even one follows the lecturer on a preset, and an odd one explores a file of its own."""
    rng, end = np.random.default_rng(number), time.monotonic() + seconds
    rows: Any = cc.load_preset("dental_growth").data
    name = None
    async with visitor(port) as person:
        lesson.waits.append(await person.open("structure"))
        if number % 2:
            rows = pd.DataFrame(rng.standard_t(5, (20 + number, 3 + number % 3)).round(4)).add_prefix("x")
            name = f"student{number}.csv"
            lesson.waits.append(await person.upload(name, rows.to_csv(index=False).encode()))
        for step in itertools.count():
            await asyncio.sleep(rng.uniform(0, 2 * thinking))
            structure, nu = (
                STRUCTURES[rng.integers(5) if name else 0],
                NUS[3 + (int(rng.integers(18)) if name else step % 18)],
            )
            settings = {"data": "upload" if name else "dental_growth", "structure": structure, "model": "t", "nu": nu}
            lesson.waits.append(await person.open("structure", None, **settings))
            lesson.note(person, name, rows, structure, nu)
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
    median, slow = np.quantile(lesson.waits, [0.5, 0.95])
    faults = lesson.faults + ["a traceback in the log"] * ("Traceback" in server.log())
    waits = f"{len(lesson.waits)} pages; median wait {median:.2f} s, 95th percentile {slow:.2f} s"
    report.line("30 visitors for 60 s, who arrive at once and then change a control every 5 s", waits)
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
        for seed in range(1, 1001):
            await person.open("structure", seed=seed, structure=STRUCTURES[seed % 4], model=("normal", "t")[seed % 2])
            sizes += [process.memory_info().rss / 2**20] * (seed % 250 == 0)
    work = f"Memory after 250, 500, 750 and 1,000 different analyses, with a {SMALL_CACHE_MB} MB cache"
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
