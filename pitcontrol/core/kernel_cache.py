"""Load a compiled kernel without setting up numba's compiler.

Before it reads its cache, numba imports every implementation that it could compile, which takes a fresh process longer
than the final pit of 300,000 blocks. Machine code for loops over arrays needs only numba's memory manager. A kernel
that is not in the cache is compiled as usual. No kernel may hash, as a set or a dictionary does: that needs the rest.
"""

from typing import Any

from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys


def load_quickly(compiled: Any) -> None:
    """For a function that numba caches on disk."""
    compiled._cache = _QuickCache(compiled.py_func)  # noqa: SLF001  numba has no public way to choose a cache


class _QuickCache(FunctionCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, context: Any) -> Any:
        return super().load_overload(signature, _WithoutCompiler(context))


class _WithoutCompiler:
    """Numba's target context, whose refreshing starts only the memory manager."""

    def __init__(self, context: Any) -> None:
        self._context = context

    def refresh(self) -> None:
        rtsys.initialize(self._context)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)
