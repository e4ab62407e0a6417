"""What a formula can do between two depths: interval arithmetic, with bounds on its derivatives.

Samples can step over a thin seam; an enclosure cannot. For a function f of depth on an interval it holds

    low ≤ f ≤ high        and        |f⁽ᵏ⁾| / k! ≤ taylor[k − 1]    for k = 1 … 4.

Sums add these bounds, products convolve them, and g(f) takes Σ_k (max |g⁽ᵏ⁾| / k!)·(f − f₀)ᵏ. Where a
comparison, `abs`, `min`, `max` or `where` may switch inside the interval, the derivatives are unbounded.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import zip_longest
from typing import Any

import numpy as np

from pitcontrol.core.arrays import Floats
from pitcontrol.settings.formula import Formula, apply_operation

ORDER = 4  # the derivative that a cubic's error depends on

Series = tuple[Any, ...]  # bounds on Taylor coefficients; those left off the end are 0


@dataclass(frozen=True, eq=False)
class Enclosure:
    low: Any
    high: Any
    taylor: Series = ()

    @classmethod
    def of(cls, value: Any) -> "Enclosure":
        return value if isinstance(value, Enclosure) else cls(value, value)

    @property
    def largest(self) -> Any:
        return np.maximum(np.abs(self.low), np.abs(self.high))

    @property
    def smallest(self) -> Any:
        return np.maximum(np.maximum(self.low, -self.high), 0.0)

    @property
    def remainder(self) -> Any:
        """The bound on |f⁽⁴⁾| / 4!."""
        return self.taylor[ORDER - 1] if len(self.taylor) == ORDER else 0.0


def enclose(formula: Formula, variables: Mapping[str, Any], top: Floats, bottom: Floats) -> Enclosure:
    """The formula as `depth` runs from `top` to `bottom`, with the other variables fixed."""
    depth = Enclosure(top, bottom, (1.0,))
    return Enclosure.of(formula.run({**variables, "depth": depth}, _apply))


def _apply(name: str, operands: Sequence[Any]) -> Any:
    if not any(isinstance(operand, Enclosure) for operand in operands):
        return apply_operation(name, operands)
    return _defined(_RULES[name](*map(Enclosure.of, operands)))


def _defined(f: Enclosure) -> Enclosure:
    """An undefined bound is no bound."""
    low = np.fmax(f.low, -np.inf)
    high = np.fmin(f.high, np.inf)
    return Enclosure(low, high, tuple(np.fmin(bound, np.inf) for bound in f.taylor))


def _times(a: Any, b: Any) -> Any:
    """With 0 × ∞ = 0, since an infinite bound stands for some finite number."""
    product = np.multiply(a, b)
    return np.where(np.isnan(product), 0.0, product)


def _sum(first: Series, second: Series) -> Series:
    return tuple(a + b for a, b in zip_longest(first, second, fillvalue=0.0))


def _convolution(first: Series, second: Series, terms: int) -> Series:
    product: list[Any] = [0.0] * min(len(first) + len(second) - 1, terms)
    for i, a in enumerate(first):
        for j, b in enumerate(second[: max(len(product) - i, 0)]):
            product[i + j] = product[i + j] + _times(a, b)
    return tuple(product)


def _composed(f: Enclosure, low: Any, high: Any, outer: Series) -> Enclosure:
    """g(f), from g's range and the bounds on its own Taylor coefficients over the range of f."""
    taylor: Series = ()
    power = f.taylor  # of (f − f₀)ᵏ, from its first term
    for skipped, coefficient in enumerate(outer if f.taylor else ()):
        taylor = _sum(taylor, (0.0,) * skipped + tuple(_times(coefficient, term) for term in power))
        power = _convolution(power, f.taylor, ORDER - skipped - 1)
    return Enclosure(low, high, taylor)


def _add(f: Enclosure, g: Enclosure) -> Enclosure:
    return Enclosure(f.low + g.low, f.high + g.high, _sum(f.taylor, g.taylor))


def _negate(f: Enclosure) -> Enclosure:
    return Enclosure(-f.high, -f.low, f.taylor)


def _multiply(f: Enclosure, g: Enclosure) -> Enclosure:
    corners = [_times(a, b) for a in (f.low, f.high) for b in (g.low, g.high)]
    series = _convolution((f.largest, *f.taylor), (g.largest, *g.taylor), ORDER + 1)
    return Enclosure(reduce(np.minimum, corners), reduce(np.maximum, corners), series[1:])


def _divide(f: Enclosure, g: Enclosure) -> Enclosure:
    return _multiply(f, _defined(_fixed_power(g, -1.0)))


def _power(base: Enclosure, exponent: Enclosure) -> Enclosure:
    if exponent.taylor:
        return _exp(_multiply(exponent, _defined(_log(base))))
    return _fixed_power(base, exponent.low)


def _fixed_power(f: Enclosure, exponent: Any) -> Enclosure:
    # A fractional power is defined only from 0 up, though the enclosure of its base may reach lower.
    least = np.where(exponent % 1 == 0, f.low, np.maximum(f.low, 0.0))
    nearest_zero = np.clip(0.0, least, f.high)
    extremes = [np.power(point, exponent) for point in (least, nearest_zero, f.high)]
    has_pole = (exponent < 0) & (nearest_zero == 0)
    low = np.where(has_pole, -np.inf, reduce(np.minimum, extremes))
    high = np.where(has_pole, np.inf, reduce(np.maximum, extremes))

    outer = []
    binomial = 1.0
    for order in range(1, ORDER + 1):
        binomial = binomial * (exponent - order + 1) / order
        size = np.maximum(np.power(f.smallest, exponent - order), np.power(f.largest, exponent - order))
        outer.append(_times(np.abs(binomial), size))
    return _composed(f, low, high, tuple(outer))


def _exp(f: Enclosure) -> Enclosure:
    high = np.exp(f.high)
    return _composed(f, np.exp(f.low), high, (high, high / 2, high / 6, high / 24))


def _log(f: Enclosure) -> Enclosure:
    least = np.maximum(f.low, 0.0)
    outer = tuple(1 / (order * least**order) for order in range(1, ORDER + 1))
    return _composed(f, np.log(least), np.log(f.high), outer)


def _sin(f: Enclosure) -> Enclosure:
    def passes(angle: float) -> Any:
        return np.floor((f.high - angle) / (2 * np.pi)) >= np.ceil((f.low - angle) / (2 * np.pi))

    low = np.where(passes(-np.pi / 2), -1.0, np.minimum(np.sin(f.low), np.sin(f.high)))
    high = np.where(passes(np.pi / 2), 1.0, np.maximum(np.sin(f.low), np.sin(f.high)))
    return _composed(f, low, high, (1.0, 1 / 2, 1 / 6, 1 / 24))


def _cos(f: Enclosure) -> Enclosure:
    return _sin(_add(f, Enclosure.of(np.pi / 2)))


def _tanh(f: Enclosure) -> Enclosure:
    # Each derivative of tanh is sech² times a polynomial in tanh, and |tanh| ≤ 1.
    steepest = np.cosh(f.smallest) ** -2.0
    return _composed(f, np.tanh(f.low), np.tanh(f.high), (steepest, steepest, 2 * steepest / 3, 2 * steepest / 3))


def _switched(is_first: Any, is_second: Any, first: Enclosure, second: Enclosure, low: Any, high: Any) -> Enclosure:
    """A function that is `first` or `second` throughout where that is known, and elsewhere may switch."""
    undecided = np.where(low == high, 0.0, np.inf)
    pairs = zip_longest(first.taylor, second.taylor, range(ORDER), fillvalue=0.0)
    return Enclosure(low, high, tuple(np.where(is_first, a, np.where(is_second, b, undecided)) for a, b, _ in pairs))


def _abs(f: Enclosure) -> Enclosure:
    return _switched(f.low >= 0, f.high <= 0, f, f, f.smallest, f.largest)


def _max(f: Enclosure, g: Enclosure) -> Enclosure:
    return _switched(f.low >= g.high, g.low >= f.high, f, g, np.maximum(f.low, g.low), np.maximum(f.high, g.high))


def _min(f: Enclosure, g: Enclosure) -> Enclosure:
    return _negate(_max(_negate(f), _negate(g)))


def _is_true(f: Enclosure) -> Any:
    return f.smallest > 0


def _is_false(f: Enclosure) -> Any:
    return f.largest == 0


def _where(condition: Enclosure, f: Enclosure, g: Enclosure) -> Enclosure:
    is_true = _is_true(condition)
    is_false = _is_false(condition)
    low = np.where(is_true, f.low, np.where(is_false, g.low, np.minimum(f.low, g.low)))
    high = np.where(is_true, f.high, np.where(is_false, g.high, np.maximum(f.high, g.high)))
    return _switched(is_true, is_false, f, g, low, high)


def _truth(always: Any, never: Any) -> Enclosure:
    constant = Enclosure.of(0.0)
    return _switched(always, never, constant, constant, np.where(always, 1.0, 0.0), np.where(never, 0.0, 1.0))


def _not(f: Enclosure) -> Enclosure:
    return _truth(_is_false(f), _is_true(f))


def _less(f: Enclosure, g: Enclosure) -> Enclosure:
    return _truth(f.high < g.low, f.low >= g.high)


def _equal(f: Enclosure, g: Enclosure) -> Enclosure:
    return _not(_add(f, _negate(g)))


_RULES: dict[str, Callable[..., Enclosure]] = {
    "+": _add,
    "-": lambda f, g: _add(f, _negate(g)),
    "*": _multiply,
    "/": _divide,
    "**": _power,
    "negate": _negate,
    "abs": _abs,
    "sqrt": lambda f: _fixed_power(f, 0.5),
    "exp": _exp,
    "log": _log,
    "sin": _sin,
    "cos": _cos,
    "tan": lambda f: _divide(_sin(f), _cos(f)),
    "tanh": _tanh,
    "min": lambda *operands: reduce(_min, operands),
    "max": lambda *operands: reduce(_max, operands),
    "where": _where,
    "<": _less,
    ">": lambda f, g: _less(g, f),
    "<=": lambda f, g: _not(_less(g, f)),
    ">=": lambda f, g: _not(_less(f, g)),
    "==": _equal,
    "!=": lambda f, g: _not(_equal(f, g)),
    "not": _not,
    "and": lambda f, g: _truth(_is_true(f) & _is_true(g), _is_false(f) | _is_false(g)),
    "or": lambda f, g: _truth(_is_true(f) | _is_true(g), _is_false(f) & _is_false(g)),
}
