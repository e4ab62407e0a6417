"""Formulas, parsed to postfix and evaluated on arrays. They are never run as Python."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple, NoReturn
from unicodedata import normalize

import numpy as np

from pitcontrol.core.errors import InputError, suggestion
from pitcontrol.core.size_limits import MAX_FORMULA_LENGTH, MAX_FORMULA_NESTING
from pitcontrol.settings.typography import plain_formula

_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9][0-9_]*\.?[0-9_]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)
      | (?P<word>[^\W\d]\w*)
      | `(?P<name>[^`]+)`
      | (?P<text>"[^"]*"|'[^']*')
      | (?P<symbol>\*\*|<=|>=|==|!=|[-+*/<>(),])""",
    re.VERBOSE,
)
_HINTS = {"^": "; write ** for a power", "=": "; write == to compare", "&": "; write and", "|": "; write or"}


def _is_text(value: Any) -> bool:
    return np.asarray(value).dtype.kind in "OUST"


def _truth(test: Callable[..., Any]) -> Callable[..., Any]:
    """A test as 1 or 0. An undefined operand stays undefined, so that a comparison cannot hide it."""

    def apply(*operands: Any) -> Any:
        if _is_text(operands[0]):
            return np.asarray(test(*operands), dtype=float)
        undefined = reduce(np.logical_or, map(np.isnan, operands))
        return np.where(undefined, np.nan, test(*operands))

    return apply


def _where(condition: Any, if_true: Any, if_false: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, if_true, if_false))


_COMPARISONS = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}
# name: (function, fewest arguments, most arguments)
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int, float]] = {
    **{name: (getattr(np, name), 1, 1) for name in ("abs", "sqrt", "exp", "log", "sin", "cos", "tan", "tanh")},
    "min": (lambda *values: reduce(np.minimum, values), 2, np.inf),
    "max": (lambda *values: reduce(np.maximum, values), 2, np.inf),
    "where": (_where, 3, 3),
}
_OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "negate": np.negative,
    "and": _truth(np.logical_and),
    "or": _truth(np.logical_or),
    "not": _truth(np.logical_not),
    **{symbol: _truth(test) for symbol, test in _COMPARISONS.items()},
    **{name: entry[0] for name, entry in _FUNCTIONS.items()},
}
_BINDING = {"or": 1, "and": 2, **dict.fromkeys(_COMPARISONS, 4), "+": 5, "-": 5, "*": 6, "/": 6, "**": 8}
RESERVED_WORDS = frozenset({"pi", "and", "or", "not", *_FUNCTIONS})
_NOT_BINDING = 3
_SIGN_BINDING = 7


class _Token(NamedTuple):
    kind: str
    text: str
    position: int


class _Step(NamedTuple):
    kind: str  # constant, name or apply
    value: Any
    operands: int = 0


def _tokens(text: str) -> list[_Token]:
    found = []
    position = 0
    while position < len(text):
        if text[position].isspace():
            position += 1
            continue
        match = _TOKEN.match(text, position)
        if match is None or match.lastgroup is None:
            hint = _HINTS.get(text[position], "")
            raise InputError(f"unexpected {text[position]!r} at character {position + 1}{hint}")
        kind = match.lastgroup
        word = match[match.lastgroup]
        if kind in ("word", "name"):
            word = word.strip().lower()
        if kind == "word" and word in ("and", "or", "not"):
            kind = "symbol"
        found.append(_Token(kind, word, position))
        position = match.end()
    return [*found, _Token("end", "", len(text))]


class _Parser:
    """Precedence climbing, with Python's order of operations."""

    def __init__(self, text: str) -> None:
        self._pending = _tokens(text)[::-1]
        self.steps: list[_Step] = []
        self._expression(0, nesting=0)
        if self._pending[-1].kind != "end":
            self._refuse("an operator")

    def _refuse(self, wanted: str) -> NoReturn:
        token = self._pending[-1]
        found = "the end" if token.kind == "end" else f"{token.text!r} at character {token.position + 1}"
        raise InputError(f"the formula needs {wanted} but has {found}")

    def _next_symbol(self) -> str:
        token = self._pending[-1]
        return token.text if token.kind == "symbol" else ""

    def _accept(self, symbol: str) -> bool:
        if self._next_symbol() != symbol:
            return False
        self._pending.pop()
        return True

    def _close(self) -> None:
        if not self._accept(")"):
            self._refuse("')'")

    def _expression(self, weakest: int, nesting: int) -> None:
        if nesting > MAX_FORMULA_NESTING:
            raise InputError(f"the formula is nested past the limit of {MAX_FORMULA_NESTING} levels")
        self._operand(nesting + 1)
        compared: list[_Step] = []
        while _BINDING.get(symbol := self._next_symbol(), -1) >= weakest:
            self._pending.pop()
            # a < b < c means a < b and b < c.
            chained = bool(compared) and symbol in _COMPARISONS
            if chained:
                self.steps += compared
            mark = len(self.steps)
            self._expression(_SIGN_BINDING if symbol == "**" else _BINDING[symbol] + 1, nesting + 1)
            compared = self.steps[mark:] if symbol in _COMPARISONS else []
            self.steps.append(_Step("apply", symbol, 2))
            if chained:
                self.steps.append(_Step("apply", "and", 2))
            if len(self.steps) > 2 * MAX_FORMULA_LENGTH:
                raise InputError("the formula chains too many comparisons; join them with 'and'")

    def _operand(self, nesting: int) -> None:
        if self._accept("("):
            self._expression(0, nesting)
            self._close()
        elif self._accept("+"):
            self._expression(_SIGN_BINDING, nesting)
        elif self._accept("-"):
            self._expression(_SIGN_BINDING, nesting)
            self.steps.append(_Step("apply", "negate", 1))
        elif self._accept("not"):
            self._expression(_NOT_BINDING, nesting)
            self.steps.append(_Step("apply", "not", 1))
        elif self._pending[-1].kind in ("symbol", "end"):
            self._refuse("a number, a name or '('")
        else:
            self._atom(self._pending.pop(), nesting)

    def _atom(self, token: _Token, nesting: int) -> None:
        if token.kind == "number":
            self.steps.append(_Step("constant", float(token.text.replace("_", ""))))
        elif token.kind == "text":
            self.steps.append(_Step("constant", token.text[1:-1]))
        elif token.kind == "word" and self._accept("("):
            self._call(token.text, nesting)
        elif token.kind == "word" and token.text == "pi":
            self.steps.append(_Step("constant", np.pi))
        else:
            self.steps.append(_Step("name", token.text))

    def _call(self, name: str, nesting: int) -> None:
        if name not in _FUNCTIONS:
            raise InputError(f"unknown function '{name}'; {suggestion(name, _FUNCTIONS)}")
        count = 0
        while count == 0 or self._accept(","):
            self._expression(0, nesting)
            count += 1
        self._close()
        _, fewest, most = _FUNCTIONS[name]
        if not fewest <= count <= most:
            wanted = fewest if most == fewest else f"{fewest} or more"
            raise InputError(f"{name}() takes {wanted} argument(s), not {count}")
        self.steps.append(_Step("apply", name, count))


@dataclass(frozen=True)
class Formula:
    text: str
    steps: tuple[_Step, ...]

    @classmethod
    def parse(cls, text: str) -> "Formula":
        if len(text) > MAX_FORMULA_LENGTH:
            raise InputError(f"the formula has {len(text):,} characters; the limit is {MAX_FORMULA_LENGTH:,}")
        return cls(text, tuple(_Parser(plain_formula(normalize("NFC", text))).steps))

    @property
    def names(self) -> frozenset[str]:
        return frozenset(step.value for step in self.steps if step.kind == "name")

    def with_constants(self, numbers: Mapping[str, float]) -> "Formula":
        """With these numbers in place of their names."""
        steps = (
            _Step("constant", numbers[step.value]) if step.kind == "name" and step.value in numbers else step
            for step in self.steps
        )
        return Formula(self.text, tuple(steps))

    def times(self, other: "Formula") -> "Formula":
        return Formula(f"({self.text}) * ({other.text})", (*self.steps, *other.steps, _Step("apply", "*", 2)))

    def __call__(self, variables: Mapping[str, Any]) -> Any:
        return self.run(variables, apply_operation)

    def run(self, variables: Mapping[str, Any], apply: Callable[[str, Sequence[Any]], Any]) -> Any:
        """Evaluate in any arithmetic: `apply` takes an operation's name and its operands."""
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for kind, value, count in self.steps:
                if kind == "apply":
                    stack[-count:] = [apply(value, stack[-count:])]
                else:
                    stack.append(variables[value] if kind == "name" else value)
        return stack[0]


def apply_operation(name: str, operands: Sequence[Any]) -> Any:
    """On numbers, text and arrays of them."""
    texts = sum(map(_is_text, operands))
    if texts and (texts < 2 or name not in ("==", "!=")):
        raise InputError("text can only be compared with quoted text, by == or !=")
    return _OPERATIONS[name](*operands)
