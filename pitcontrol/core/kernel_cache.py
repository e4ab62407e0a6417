"""Load a compiled kernel without setting up numba's compiler.

Before it reads its cache, numba imports every implementation that it could compile, which takes a fresh process longer
than the final pit of 300,000 blocks. Machine code for loops over arrays needs only numba's memory manager. A kernel
that is not in the cache is compiled as usual. No kernel may hash, as a set or a dictionary does: that needs the rest.

Loading would also import the modules of numba whose functions were compiled in, and SciPy's linear algebra with them,
only to look up their globals. Machine code reads none, so numba's own stand in.
"""

import pickle
import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys

_Kernel = TypeVar("_Kernel")
_EARLY: list[Any] = []


def load_quickly(compiled: Any) -> None:
    """For a function that numba caches on disk."""
    compiled._cache = _QuickCache(compiled.py_func)  # noqa: SLF001  numba has no public way to choose a cache


def early(kernel: _Kernel) -> _Kernel:
    """Marks a kernel that a command is almost sure to call, once it has imported it."""
    _EARLY.append(kernel)
    return kernel


def load_early_kernels() -> threading.Thread:
    """Those imported so far, on the other core. None is compiled, and a caller that needs one meanwhile just waits."""
    loader = threading.Thread(target=_load_all, args=(_EARLY.copy(),), name="kernels")
    loader.start()
    return loader


def _load_all(kernels: list[Any]) -> None:
    for compiled in kernels:
        cache = getattr(compiled, "_cache", None)
        for signature in cache.signatures(compiled.targetctx) if isinstance(cache, _QuickCache) else []:
            compiled.compile(signature)


class _QuickCache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _QuickFiles

    def load_overload(self, signature: Any, context: Any) -> Any:
        return super().load_overload(signature, _WithoutCompiler(context))

    def signatures(self, context: Any) -> list[Any]:
        """Those that are stored for this source and this processor."""
        keys = self._cache_file._load_index()  # noqa: SLF001  nor any to list what a cache holds
        return [key[0] for key in keys if key == self._index_key(key[0], context.codegen())]


class _QuickFiles(IndexDataCacheFile):  # type: ignore[misc]
    def _load_data(self, name: str) -> Any:
        with Path(self._data_path(name)).open("rb") as file:
            return _WithoutImports(file).load()


class _WithoutImports(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        return partial(_environment, found) if (module, name) == ("numba.core.environment", "_rebuild_env") else found


def _environment(rebuild: Callable[..., Any], module: str, *rest: Any) -> Any:
    return rebuild("numba" if module.startswith("numba.") else module, *rest)


class _WithoutCompiler:
    """Numba's target context, whose refreshing starts only the memory manager."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def refresh(self) -> None:
        rtsys.initialize(self._context)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)
