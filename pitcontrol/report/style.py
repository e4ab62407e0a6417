"""The look that all figures share."""

import io
import warnings
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

BLUE = "#4a86b8"
ORANGE = "#d55e00"
INK = "#222222"
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "legend.fontsize": 8,
    "legend.framealpha": 0.9,
    "figure.constrained_layout.use": True,
    "axes.formatter.useoffset": False,
    "text.parse_math": False,  # a $ in a user's text is a $
}
_P = ParamSpec("_P")
_R = TypeVar("_R")


def styled(draw: Callable[_P, _R]) -> Callable[_P, _R]:
    """Draw in our style without touching the user's own settings."""

    @wraps(draw)
    def wrapper(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        with mpl.rc_context(_STYLE):
            return draw(*args, **kwargs)

    return wrapper


@styled
def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format="png", dpi=150, bbox_inches="tight", metadata={"Software": None})
    return buffer.getvalue()


def period_colours(periods: int) -> ScalarMappable:
    """One colour for each period, from 1."""
    colours = mpl.colormaps["viridis"](np.linspace(0, 0.92, periods))
    return ScalarMappable(BoundaryNorm(np.arange(periods + 1) + 0.5, periods), ListedColormap(colours))


def period_ticks() -> MaxNLocator:
    return MaxNLocator(12, integer=True, min_n_ticks=1)


def period_bar(axes: Axes, colours: ScalarMappable, label: str = "period", **options: Any) -> None:
    axes.figure.colorbar(colours, ax=axes, label=label, ticks=period_ticks(), **options).minorticks_off()
