"""Run a task's replicates in seeded chunks, on the shared threads or on any executor.

A chunk's size and seed depend only on the task and its number. So results don't depend on the workers,
a short run is the start of a long one, and a chunk is the unit that is cached, shared and cancelled.
"""

import hashlib
from abc import ABC, abstractmethod
from collections import deque
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from functools import cached_property
from threading import RLock

import numpy as np

from covcore import limits
from covcore.engine.batteries import Values
from covcore.engine.chunks import Work
from covcore.engine.watching import WATCHER
from covcore.numerics.cache import BoundedCache

# With fewer replicates than this a p-value says too little to be worth a wait.
FEWEST = 99


class Task(ABC):
    """Something random to repeat. Subclasses are frozen dataclasses whose repr says all that matters."""

    @abstractmethod
    def __call__(self, rng: np.random.Generator, count: int) -> Values:
        """Arrays with `count` replicates on their last axis."""

    @property
    @abstractmethod
    def work(self) -> Work:
        """One replicate's, which fixes the size of a chunk."""

    @property
    def chunk(self) -> int:
        return self.work.chunk

    @property
    def seconds(self) -> float:
        """An estimate of one replicate's time on one core, for budgets. Tuning it leaves a seed's draws alone."""
        return self.work.time

    @cached_property
    def key(self) -> str:
        return hashlib.sha256(repr(self).encode()).hexdigest()


def affordable(task: Task, replicates: int) -> int:
    """As many of the replicates as the budget allows, as a round number less one; 0 if that is too few."""
    budget = WATCHER.get().budget
    if budget is None or replicates * task.seconds <= budget:
        return replicates
    most = int(budget / task.seconds) + 1
    unit: int = 10 ** (len(str(most)) - 1)
    return most // unit * unit - 1 if most > FEWEST else 0


def simulate(task: Task, replicates: int, seed: int, executor: Executor | None = None) -> Values:
    """The task's arrays for `replicates` > 0 replicates. Chunks run on an `executor` bypass the cache."""
    size, progress = task.chunk, WATCHER.get().progress
    # Each caller keeps only a few chunks in the pool's queue, so callers take turns however large their jobs.
    ahead = 1024 if executor else limits.WORKERS + (size * task.seconds < 0.05)
    chunks, running = -(-replicates // size), deque[Future[Values]]()
    results: Values = {}
    try:
        for index in range(chunks):
            for later in range(index + len(running), min(index + ahead, chunks)):
                running.append(
                    executor.submit(run_chunk, task, seed, later) if executor else POOL.get(task, seed, later)
                )
            start = index * size
            while progress and not wait([running[0]], timeout=0.1).done:
                progress(start, replicates)
            for name, values in running[0].result().items():
                if not index:
                    results[name] = np.empty((*values.shape[:-1], replicates))
                results[name][..., start : start + size] = values[..., : replicates - start]
            running.popleft()
            if progress:
                progress(min(start + size, replicates), replicates)
    finally:
        for future in running:
            future.cancel() if executor else POOL.abandon(future)
    return results


def chunk_generator(seed: int, index: int) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(index,))))


def run_chunk(task: Task, seed: int, index: int) -> Values:
    # A failed fit is a NaN that runs through the arithmetic, and is counted at the end.
    with np.errstate(all="ignore"):
        return task(chunk_generator(seed, index), task.chunk)


class Pool:
    """The threads that all callers share. A chunk is computed once, however many callers want it."""

    def __init__(self) -> None:
        self.cache = BoundedCache[Values](limits.CACHE_BYTES // 2)
        self.computed = 0
        self._threads = ThreadPoolExecutor(limits.WORKERS, "covcore")
        self._lock = RLock()
        self._running: dict[object, Future[Values]] = {}
        self._waiting: dict[Future[Values], tuple[object, int]] = {}

    def get(self, task: Task, seed: int, index: int) -> Future[Values]:
        key = (task.key, seed, index)
        with self._lock:
            if (values := self.cache.get(key)) is not None:
                future = Future[Values]()
                future.set_result(values)
                return future
            if key not in self._running:
                self._running[key] = self._threads.submit(self._compute, key, task, seed, index)
            future = self._running[key]
            self._waiting[future] = (key, self._waiting.get(future, (key, 0))[1] + 1)
            return future

    def abandon(self, future: Future[Values]) -> None:
        """Drop a chunk that hasn't started, unless another caller waits for it."""
        with self._lock:
            if future in self._waiting:
                key, callers = self._waiting[future]
                self._waiting[future] = (key, callers - 1)
                if callers == 1 and future.cancel():
                    self._forget(key)

    def _compute(self, key: object, task: Task, seed: int, index: int) -> Values:
        try:
            values = run_chunk(task, seed, index)
            self.cache.put(key, values, sum(each.nbytes for each in values.values()))
            return values
        finally:
            with self._lock:
                self.computed += 1
                self._forget(key)

    def _forget(self, key: object) -> None:
        del self._waiting[self._running.pop(key)]


POOL = Pool()
