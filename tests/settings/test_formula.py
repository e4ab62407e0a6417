import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pitcontrol import InputError
from pitcontrol.settings.formula import Formula
from pitcontrol.settings.quantity import Quantity


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-2**2", -4),
        ("2**3**2", 512),
        ("2**-1 * 4", 2),
        ("8 / 4 / 2 - 1 - 1", -1),
        ("1 < X < 4", 1),
        ("5 > 4 > x > 3", 0),
        ("1 + (x > 2 and x < 3 or x == 3)", 2),
        ("not x > 5", 1),
        ("max(1, x, 2) + min(x, .5e1)", 6),
        ("where(x > 5, sqrt(-1), cos(pi))", -1),
        ("`Cu Grade` * AS", 14),
    ],
)
def test_values(text, expected):
    assert Formula.parse(text)({"x": 3.0, "cu grade": 2.0, "as": 7.0}) == pytest.approx(expected)


def test_text_columns_compare_with_quoted_text():
    assert Formula.parse("2 * (rock == 'OX')")({"rock": np.array(["OX", "FR"])}).tolist() == [2, 0]


_ARITHMETIC = st.recursive(
    st.integers(1, 9).map(lambda n: f"{n}.0"),
    lambda inner: (
        st.tuples(inner, st.sampled_from(["+", "-", "*", "<", ">=", "*-"]), inner).map(" ".join)
        | inner.map("({})".format)
    ),
)


@given(_ARITHMETIC)
def test_precedence_is_pythons(text):
    assert Formula.parse(text)({}) == eval(text)


@given(st.text("x1._e+-*/()<=,` 'minwhereand", max_size=25))
def test_any_text_gives_a_number_or_an_input_error(text):
    try:
        value = Quantity.of(text).evaluate("key", {"x": np.array([2.0])})
    except InputError:
        return
    assert np.isfinite(value).all()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os')", "unknown function"),
        ("x.real", "unexpected '.'"),
        ("x ^ 2", r"write \*\*"),
        ("(x", r"needs '\)'"),
        ("sqrt(1, 2)", "takes 1"),
        ("dept", "did you mean 'depth'"),
        ("9**9**9**9", "not finite"),
        ("sqrt(-x) > 0", "not finite at x = 1"),
        ("x + 'a'", "text can only"),
        ("(" * 60 + "1" + ")" * 60, "nested"),
        ("1+" * 1000 + "1", "limit is 2,000"),
    ],
)
def test_refusals_name_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        Quantity.of(text).evaluate("key", {"x": np.ones(2), "depth": 1.0})
