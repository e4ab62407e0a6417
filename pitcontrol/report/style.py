"""The look that all figures share."""

import io
import warnings
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.image import imsave
from matplotlib.ticker import LogFormatter, MaxNLocator
from numpy.typing import NDArray

BLUE = "#4a86b8"
ORANGE = "#d55e00"
INK = "#222222"
GROUND = "#6b4f2a"
_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "legend.fontsize": 8,
    "legend.framealpha": 0.9,
    "figure.constrained_layout.use": True,
    "axes.formatter.useoffset": False,
    "text.parse_math": False,  # a $ in a user's text is a $
    "pdf.fonttype": 42,  # TrueType, since journals refuse Type 3
    "svg.hashsalt": "pitcontrol",  # or its ids are random
}
_DOTS_ON_SCREEN = 150
_MARGIN = 15  # dots
_WHITE = 255
_DOTS_IN_PRINT = 300  # for the coloured fields in a vector figure
_NO_METADATA: dict[str, Any] = {"png": {"Software": None}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}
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
def picture(figure: Figure, figure_format: str = "png") -> bytes:
    """Without dates, so that the same figure gives the same file."""
    buffer = io.BytesIO()
    metadata = _NO_METADATA[figure_format]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        if figure_format == "png":
            imsave(buffer, _pixels(figure), format="png", dpi=_DOTS_ON_SCREEN, metadata=metadata)
        else:
            figure.savefig(buffer, format=figure_format, dpi=_DOTS_IN_PRINT, bbox_inches="tight", metadata=metadata)
    return buffer.getvalue()


def _pixels(figure: Figure) -> NDArray[np.uint8]:
    """Cut to what is drawn, with a margin. Matplotlib's own "tight" would always draw it twice."""
    figure.set_dpi(_DOTS_ON_SCREEN)
    canvas: Any = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())
    drawn = figure.get_tightbbox()
    left, bottom, right, top = (round(inches * _DOTS_ON_SCREEN) for inches in drawn.extents)
    height, width, _ = pixels.shape
    if left < 0 or bottom < 0 or right > width or top > height:  # a label lies past the edge
        figure.set_layout_engine("none")
        with_margin = drawn.padded(_MARGIN / _DOTS_ON_SCREEN)
        figure.savefig(io.BytesIO(), format="raw", dpi=_DOTS_ON_SCREEN, bbox_inches=with_margin)
        return np.asarray(canvas.buffer_rgba())
    padded = np.pad(pixels, [(_MARGIN, _MARGIN), (_MARGIN, _MARGIN), (0, 0)], constant_values=_WHITE)
    return np.ascontiguousarray(padded[height - top : height - bottom + 2 * _MARGIN, left : right + 2 * _MARGIN])


def log_y(axes: Axes) -> None:
    """With plain numbers, since Matplotlib's powers need the mathematical text that our style turns off."""
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter(LogFormatter())


def period_colours(periods: int) -> ScalarMappable:
    """One colour for each period, from 1."""
    colours = mpl.colormaps["viridis"](np.linspace(0, 0.92, periods))
    return ScalarMappable(BoundaryNorm(np.arange(periods + 1) + 0.5, periods), ListedColormap(colours))


def period_ticks() -> MaxNLocator:
    return MaxNLocator(12, integer=True, min_n_ticks=1)


def period_bar(axes: Axes, colours: ScalarMappable, label: str = "period", **options: Any) -> None:
    axes.figure.colorbar(colours, ax=axes, label=label, ticks=period_ticks(), **options).minorticks_off()
