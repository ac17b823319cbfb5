"""Compile the kernels at one known moment: in the set-up, or else while a page says why it waits."""

import numpy as np

from covcore.engine import loop
from covcore.engine.batteries import FitBattery
from covcore.engine.experiments import Experiment
from covcore.engine.samples import Rows
from covcore.engine.wide import LEAST_VARIABLES
from covcore.models import Model, StudentT
from covcore.numerics.compiling import is_compiled
from covcore.numerics.lanes import WIDTH
from covcore.structures import Spherical, Structure, Toeplitz
from covcore.structures.restrictions import Common


def needs_compiling() -> bool:
    return not is_compiled(loop.iterate)


def compile_kernels() -> None:
    """Those that any test under t calls. Each of the others takes under half a second when it is first needed."""
    _simulate(StudentT(5), Spherical())


def compile_everything() -> None:
    """Every kernel, for the set-up."""
    compile_kernels()
    _simulate(StudentT(5), Toeplitz())
    _simulate(StudentT(), Spherical(), p=LEAST_VARIABLES, count=1)
    Rows.empty((4,), 3, WIDTH).transformed(np.eye(3)[None])


def _simulate(model: Model, structure: Structure, *, p: int = 3, count: int = WIDTH) -> None:
    experiment = Experiment.at(FitBattery(model, Common(structure), Common()), StudentT(5), [5 * p], np.eye(p))
    with np.errstate(all="ignore"):
        experiment(np.random.default_rng(0), count)
