"""The libraries that only some users need."""

import warnings
from importlib import import_module
from typing import Any

from pitcontrol.core.errors import InputError


def optional(module: str, extra: str, purpose: str) -> Any:
    """The module, or else a message that says how to install it."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # of what the library itself imports
            return import_module(module)
    except ImportError:
        library = module.partition(".")[0]
        raise InputError(
            f'{purpose} needs {library}; install it with: pip install {library}, or as the extra "pitcontrol[{extra}]"'
        ) from None
