"""How kernels are compiled, and where the machine code is kept."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import caching
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they do without reference counting. They are serial and release the GIL:
# numba's parallel=True aborts the process when two threads call it at once.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
# A file in these packages is part of the kernels' source if it has one of these marks.
_PACKAGES = ("numerics", "models", "engine")
_MARKS = (b"@kernel", b"@shared", b"@inlined", b"import numba", b"from numba")

KERNELS: list[Any] = []


def _cache_folder() -> Path | None:
    """A writable folder named after all the kernels' source, or None.

    Numba notices a change only in a kernel's own file, so after an upgrade it would run stale callees.
    """
    package = Path(__file__).parents[1]
    texts = (file.read_bytes() for name in _PACKAGES for file in sorted((package / name).glob("*.py")))
    source = b"".join(text for text in texts if any(mark in text for mark in _MARKS))
    digest = hashlib.sha256(numba.__version__.encode() + source).hexdigest()[:16]
    folder = Path(os.environ.get("COVCORE_CACHE_DIR") or platformdirs.user_cache_dir("covcore")) / f"kernels-{digest}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


CACHE = _cache_folder()


class _Locator(caching.InTreeCacheLocator):  # type: ignore[misc]
    """The folder's name vouches for the source, so a moved or reinstalled copy finds the same machine code."""

    def get_cache_path(self) -> str:
        return str(CACHE)

    def get_source_stamp(self) -> None:
        return None


class _Files(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    """A damaged or unwritable file costs a compilation, and never raises."""

    _impl_class = _Files

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        # Unpickling a damaged file can raise anything.
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)

    def serves(self, context: Any) -> bool:
        """Whether it holds readable code for this processor."""
        with suppress(Exception):
            own = {self._index_key(key[0], context.codegen()) for key in self._cache_file._load_index()}
            return any(self._cache_file.load(key) is not None for key in own)
        return False


def kernel(function: Function) -> Function:
    """Compile `function` for calls from Python."""
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    if CACHE:
        compiled._cache = _Cache(function)
    KERNELS.append(compiled)
    return cast(Function, compiled)


def shared(function: Function) -> Function:
    """Let kernels call `function`. From Python it stays what it was."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """`shared`, for a function so brief that a call to it would cost as much as its work."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def is_compiled(function: Any) -> bool:
    """Whether a kernel is loaded, or can be loaded from disk."""
    return bool(function.signatures or (CACHE and function._cache.serves(function.targetctx)))
