"""The store of machine code, tried on the smallest kernel, and the set-up that fills it."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import run
from covcore.numerics import compiling

ROOT = Path(__file__).parents[2]
SOURCE = "def double(x):\n    return 2 * x\n"


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Makes the kernel as a new process would, from an installation in the given folder."""
    monkeypatch.setattr(compiling, "CACHE", tmp_path / "cache")
    monkeypatch.setattr(compiling, "KERNELS", [])

    def make(folder="here"):
        file = tmp_path / folder / "small.py"
        file.parent.mkdir(exist_ok=True)
        file.write_text(SOURCE, encoding="utf-8")
        scope = {"__name__": "builtins"}
        exec(compile(SOURCE, str(file), "exec"), scope)
        return compiling.kernel(scope["double"])

    first = make()
    assert not compiling.is_compiled(first)
    assert first(2) == 4
    return make


def test_a_moved_installation_loads_what_was_compiled(start):
    moved = start("elsewhere")
    assert compiling.is_compiled(moved)
    assert moved(3) == 6
    assert moved.stats.cache_hits
    assert not moved.stats.cache_misses


@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("kept", [0, 40])
def test_a_damaged_file_is_noticed_and_replaced(start, files, kept):
    (file,) = compiling.CACHE.glob(files)
    file.write_bytes(file.read_bytes()[:kept])
    again = start()
    assert not compiling.is_compiled(again)
    assert again(3) == 6
    assert compiling.is_compiled(start())


def test_code_for_another_processor_does_not_count(start, monkeypatch):
    again = start()
    monkeypatch.setattr(again.targetctx.codegen(), "magic_tuple", lambda: ("another", "processor", ""))
    assert not compiling.is_compiled(again)


def test_a_cache_that_can_no_longer_be_written_costs_only_time(start):
    again = start()
    shutil.rmtree(compiling.CACHE)
    compiling.CACHE.touch()
    assert again(3) == 6


def test_the_setup_compiles_every_kernel():
    left = "from covcore.numerics.compiling import KERNELS; print([k.__name__ for k in KERNELS if not k.signatures])"
    assert subprocess.check_output([sys.executable, "-c", f"{run.COMPILE}; {left}"], cwd=ROOT, text=True) == "[]\n"
