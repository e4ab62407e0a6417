"""A quantity of a case, given as a number, a formula, a Python function or an array."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from pitcontrol.core.arrays import Floats
from pitcontrol.core.errors import InputError, suggestion
from pitcontrol.settings.formula import Formula


@dataclass(frozen=True, eq=False)
class Quantity:
    given: float | str | Callable[..., Any] | Floats
    names: frozenset[str]  # the variables that it reads
    _compute: Callable[[Mapping[str, Any]], Any]
    parameters: Mapping[str, float] = field(default_factory=dict)  # all that the case names
    parameters_read: frozenset[str] = frozenset()

    @classmethod
    def of(cls, given: Any) -> "Quantity":
        if isinstance(given, Quantity):
            return given
        if isinstance(given, str):
            formula = Formula.parse(given)
            return cls(given, formula.names, formula)
        if isinstance(given, Real) and not isinstance(given, bool):
            number = float(given)
            return cls(number, frozenset(), lambda _: number)
        if callable(given):
            return cls._of_function(given, {})
        if hasattr(given, "__array__") and np.asarray(given).dtype.kind in "biuf":
            values = np.array(given, dtype=float).ravel(order="F")
            return cls(values, frozenset(), lambda _: values)
        raise InputError(f"must be a number or a formula in quotes, not {given!r}")

    @classmethod
    def _of_function(cls, function: Callable[..., Any], numbers: Mapping[str, float]) -> "Quantity":
        """The function's parameters say which variables, and which of the named numbers, it is given."""
        parameters = [
            parameter.name
            for parameter in inspect.signature(function).parameters.values()
            if parameter.default is parameter.empty
            or parameter.name in ("x", "y", "depth")
            or parameter.name.lower() in numbers
        ]

        def compute(variables: Mapping[str, Any]) -> Any:
            known = {**variables, **numbers}
            arguments = {name: known[name.lower()] for name in parameters}
            with np.errstate(all="ignore"):
                try:
                    return function(**arguments)
                except (TypeError, ValueError):
                    # Written for scalars, with `if` or `math`.
                    return np.vectorize(function, otypes=[float])(**arguments)

        read = frozenset(name.lower() for name in parameters)
        return cls(function, read.difference(numbers), compute, numbers, read.intersection(numbers))

    def with_parameters(self, numbers: Mapping[str, float]) -> "Quantity":
        """With these named numbers, in place of any that it had. To all that read it, they are constants."""
        if callable(self.given):
            return self._of_function(self.given, numbers)
        if not isinstance(self.given, str):
            return self
        written = Formula.parse(self.given)
        formula = written.with_constants(numbers)
        return Quantity(self.given, formula.names, formula, numbers, written.names - formula.names)

    @property
    def formula(self) -> Formula | None:
        return self._compute if isinstance(self._compute, Formula) else None

    def times(self, other: "Quantity") -> "Quantity":
        """Formulas and numbers give a formula, so that its fit can still be proven."""
        first, second = (
            Formula.parse(repr(each.given)) if isinstance(each.given, float) else each.formula for each in (self, other)
        )
        if first and second:
            product = first.times(second)
            return Quantity(product.text, product.names, product)

        def compute(variables: Mapping[str, Any]) -> Any:
            return self.evaluate("a factor", variables) * other.evaluate("a factor", variables)

        return Quantity(compute, self.names | other.names, compute)

    def evaluate(self, key: str, variables: Mapping[str, Any]) -> Floats:
        """Finite values in the shape of the variables. `key` is how messages name this quantity."""
        for name in sorted(self.names - variables.keys()):
            raise InputError(f"{key}: unknown name '{name}'; {suggestion(name, [*variables, *self.parameters])}")
        shape = np.broadcast_shapes(*map(np.shape, variables.values()))
        try:
            computed = np.asarray(self._compute(variables))
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
        if computed.dtype.kind not in "biuf":
            raise InputError(f"{key}: must give numbers; compare text with quoted text, as in rock == 'OX'")
        try:
            values = np.broadcast_to(computed.astype(float), shape)
        except ValueError:
            raise InputError(f"{key}: gives {computed.size} values where {np.prod(shape)} are needed") from None
        bad = ~np.isfinite(values)
        if bad.any():
            raise InputError(f"{key}: is not finite{self.first_place(bad, variables)}; it must be everywhere")
        return values

    def first_place(self, bad: Any, variables: Mapping[str, Any]) -> str:
        """' at x = 3, depth = 0': the variables that this quantity reads, where `bad` first holds."""
        names = [name for name in variables if name in self.names or name == "id"]
        values = [np.broadcast_to(variables[name], bad.shape).flat[bad.argmax()] for name in names]
        pairs = [
            f"{n} = {v:.10g}" if isinstance(v, Real) else f"{n} = {v!r}" for n, v in zip(names, values, strict=True)
        ]
        return " at " + ", ".join(pairs) if pairs else ""
