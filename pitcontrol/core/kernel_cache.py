"""Load a compiled kernel without setting up numba's compiler.

Before it reads its cache, numba imports every implementation that it could compile, which takes a fresh process longer
than the final pit of 300,000 blocks. Machine code for loops over arrays needs only numba's memory manager. A kernel
that is not in the cache is compiled as usual. No kernel may hash, as a set or a dictionary does: that needs the rest.

Loading would also import the modules of numba whose functions were compiled in, and SciPy's linear algebra with them,
only to look up their globals. Machine code reads none, so numba's own stand in.
"""

import pickle
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys


def load_quickly(compiled: Any) -> None:
    """For a function that numba caches on disk."""
    compiled._cache = _QuickCache(compiled.py_func)  # noqa: SLF001  numba has no public way to choose a cache


class _QuickCache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file.__class__ = _QuickFiles

    def load_overload(self, signature: Any, context: Any) -> Any:
        return super().load_overload(signature, _WithoutCompiler(context))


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
