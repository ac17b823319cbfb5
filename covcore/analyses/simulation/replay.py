"""A null simulation one sample at a time, for watching it build."""

from dataclasses import dataclass, replace

import numpy as np

from covcore.analyses.simulation.null import NullSimulation
from covcore.engine.flips import OWN_P
from covcore.engine.samples import Sample
from covcore.engine.simulation import affordable, chunk_generator, simulate
from covcore.errors import CovcoreError
from covcore.numerics.checks import Array, whole_number


@dataclass(frozen=True, eq=False)
class Drawn:
    """One sample of a simulation, and the statistics of all samples up to it."""

    count: int
    rows: list[Array]  # for each group
    truth: Array
    values: dict[str, Array]


@dataclass(frozen=True, eq=False)
class Replay:
    simulation: NullSimulation
    steps: tuple[Drawn, ...]


def replay(simulation: NullSimulation, counts: list[int]) -> Replay:
    """The simulation's state after each of `counts` samples. Every sample has rows here, even under normality.

    Parameters
    ----------
    simulation
        From `simulate_null`.
    counts
        The numbers of samples to stop at.

    Returns
    -------
    Replay
        For each count, the last sample's rows and all statistics so far.
    """
    experiment = replace(simulation.experiment, with_rows=True)
    most = max(whole_number(count, "The number of samples", least=1) for count in counts)
    if affordable(experiment, most) < most:
        raise CovcoreError("Drawing that many samples would take too long at this size. Choose fewer rows or samples.")
    values, truth = simulate(experiment, most, simulation.seed), experiment.truths[0]
    values.pop(OWN_P, None)
    steps = []
    current: tuple[int, Sample] | None = None
    for count in counts:
        chunk, lane = divmod(count - 1, experiment.chunk)
        if current is None or current[0] != chunk:
            current = chunk, experiment.draw(chunk_generator(simulation.seed, chunk), experiment.chunk)
        parts = experiment.sizes.parts(split=True)
        factors = np.broadcast_to(
            np.eye(experiment.p) if truth.factors is None else truth.factors, (len(parts), *truth.scale.shape[1:])
        )
        rows = [current[1].values[part, :, lane] @ factor.T for part, factor in zip(parts, factors, strict=True)]
        steps.append(Drawn(count, rows, truth.scale[0], {name: each[0, :count] for name, each in values.items()}))
    return Replay(simulation, tuple(steps))
