"""`help()` teaches the API: every public name says what it takes and gives, and its examples run."""

import doctest
import inspect
import re
from functools import cached_property

import pytest

import pitcontrol
from pitcontrol.results.rows import Row

PUBLIC = {name: getattr(pitcontrol, name) for name in pitcontrol.__all__}
CLASSES = [each for each in PUBLIC.values() if inspect.isclass(each)]
MADE_BY_USERS = [pitcontrol.Case, pitcontrol.MineLibCase]


def members(kind, sorts):
    """The public ones that the package defines, inherited ones too."""
    own = [base for base in kind.__mro__ if base.__module__.startswith("pitcontrol")]
    return {
        name: member
        for base in reversed(own)
        for name, member in vars(base).items()
        if isinstance(member, sorts) and not name.startswith("_")
    }


def methods(kind):
    return list(members(kind, type(methods)).values())


FUNCTIONS = [each for each in PUBLIC.values() if inspect.isfunction(each)]
FUNCTIONS += dict.fromkeys(method for kind in CLASSES for method in methods(kind))


def entries(documented, heading):
    """The names under a heading such as Args."""
    section = re.search(rf"^{heading}:\n((?: +.*\n?)+)", inspect.getdoc(documented), re.MULTILINE)
    return re.findall(r"^    (\w+):", section[1], re.MULTILINE) if section else []


def qualified(each):
    return each.__qualname__


@pytest.mark.parametrize("function", [*FUNCTIONS, *MADE_BY_USERS], ids=qualified)
def test_every_argument_is_documented(function):
    arguments = [name for name in inspect.signature(function).parameters if name != "self"]
    assert entries(function, "Args") == arguments
    # Whatever takes an argument can refuse it.
    assert ("InputError" in entries(function, "Raises")) == bool(arguments)


@pytest.mark.parametrize("function", FUNCTIONS, ids=qualified)
def test_every_result_is_documented(function):
    gives_something = inspect.signature(function).return_annotation is not None
    assert ("\nReturns:\n" in inspect.getdoc(function)) == gives_something


@pytest.mark.parametrize("kind", [*CLASSES, *Row.__subclasses__()], ids=qualified)
def test_every_attribute_is_documented(kind):
    assert entries(kind, "Attributes") == [name for name in inspect.get_annotations(kind) if not name.startswith("_")]
    assert [name for name, member in members(kind, (property, cached_property)).items() if not member.__doc__] == []


@pytest.mark.parametrize("documented", [pitcontrol, *PUBLIC.values()], ids=lambda each: each.__name__)
def test_the_examples_run(documented, tmp_path, monkeypatch):
    """A method's example goes on from its class's."""
    monkeypatch.chdir(tmp_path)
    members_in_order = vars(documented).values() if documented in CLASSES else ()
    own_methods = [each for each in members_in_order if inspect.isfunction(each) and each in FUNCTIONS]
    names = {"pitcontrol": pitcontrol}
    for part in (documented, *own_methods):
        examples = doctest.DocTestParser().get_doctest(part.__doc__, names, part.__name__, None, None)
        report = []
        outcome = doctest.DocTestRunner(verbose=False).run(examples, out=report.append, clear_globs=False)
        assert outcome.attempted, f"{part.__name__} has no example"
        assert not outcome.failed, "".join(report)
        names = examples.globs


def test_the_demo_refuses_a_choice_that_is_no_flag():
    with pytest.raises(pitcontrol.InputError, match="pushbacks: must be True or False"):
        pitcontrol.demo_case(pushbacks="no")
