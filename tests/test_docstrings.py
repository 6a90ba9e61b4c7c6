"""Everything that the API reference shows is documented in full."""

import doctest
import inspect
import re

import pytest

import baselines
import rrpcp
from rrpcp.base.layout import Layout

EXPORTED = [getattr(package, name) for package in (rrpcp, baselines) for name in package.__all__]
EXPORTED.append(Layout)
MEMBERS = {
    f"{base.__name__}.{name}": getattr(base, name)
    for cls in filter(inspect.isclass, EXPORTED)
    for base in cls.__mro__
    if base.__module__.startswith(("rrpcp.", "baselines."))
    for name in vars(base)
    if not name.startswith("_") or name == "__call__"
}
METHODS = [m for m in MEMBERS.values() if inspect.isfunction(m) or inspect.ismethod(m)]


def qualified_name(value):
    return value.__qualname__


def entries(value, *sections):
    """Return the names that are described under the given headings of the docstring."""
    text = inspect.cleandoc(value.__doc__ or "")
    bodies = re.findall(rf"^(?:{'|'.join(sections)}):\n((?: +.*\n?)+)", text, re.MULTILINE)
    return set(re.findall(r"^    (\w+): \S", "".join(bodies), re.MULTILINE))


@pytest.mark.parametrize("value", EXPORTED + METHODS, ids=qualified_name)
def test_the_documented_parameters_are_those_of_the_signature(value):
    parameters = set(inspect.signature(value).parameters) - {"self"}
    assert parameters == (entries(value, "Args") or entries(value, "Attributes"))


@pytest.mark.parametrize(
    "value", [*filter(inspect.isfunction, EXPORTED), *METHODS], ids=qualified_name
)
def test_a_function_says_what_it_returns(value):
    returns_something = inspect.signature(value).return_annotation is not None
    assert ("Returns:" in value.__doc__) == returns_something


@pytest.mark.parametrize("value", EXPORTED, ids=qualified_name)
def test_an_exported_name_has_an_example_with_output(value):
    examples = doctest.DocTestParser().get_examples(value.__doc__)
    assert "Examples:" in value.__doc__
    assert any(example.want for example in examples)
