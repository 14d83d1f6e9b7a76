"""Every public function, class and command explains itself. The examples run as doctests."""

import inspect
import re
import shlex

import pytest

from docs.tools.site import commands, public_objects

OBJECTS = public_objects()


def section(thing, title):
    docstring = inspect.cleandoc(thing.__doc__ or "")
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^\w+\n-+$|\Z)", docstring, re.MULTILINE | re.DOTALL)
    return found[1] if found else ""


def parameters(thing):
    """What a caller passes: nothing for a protocol, or for a result that only priorcast builds."""
    if inspect.isclass(thing):
        if not inspect.isfunction(thing.__init__) or getattr(thing, "_is_protocol", False):
            return set()
    elif not inspect.isfunction(thing):
        return set()
    names = set(inspect.signature(thing).parameters)
    return set() if any(name.startswith("_") for name in names) else names


@pytest.mark.parametrize("path", OBJECTS)
def test_a_docstring_has_its_parameters_result_and_example(path):
    thing = OBJECTS[path]
    entries = section(thing, "Parameters") + section(thing, "Attributes")
    described = " ".join(re.findall(r"^(\S.*)\n +\S", entries, re.MULTILINE))
    assert parameters(thing) <= set(re.findall(r"\w+", described))
    if inspect.isfunction(thing) and thing.__annotations__["return"] not in (None, "None"):
        assert section(thing, "Returns")
    assert ">>>" in section(thing, "Examples")


def test_public_methods_and_properties_have_docstrings():
    bare = [
        f"{path}.{name}"
        for path, thing in OBJECTS.items()
        if inspect.isclass(thing) and not issubclass(thing, dict)
        for name, member in inspect.getmembers(thing)
        if not name.startswith("_")
        and (inspect.isroutine(member) or isinstance(member, property))
        and not inspect.getdoc(member)
    ]
    assert bare == []


@pytest.mark.parametrize("words", commands())
def test_a_help_has_an_example_whose_flags_exist(words, cli):
    shown = cli(*words.split()[1:], "--help").out
    example = " ".join(shown.partition("Example:")[2].strip().split("\n\n")[0].split())
    assert example.startswith(words)
    for flag in (word for word in shlex.split(example) if word.startswith("-")):
        assert re.search(rf"^ +(-\w, )?{flag}\b", shown.partition("Options:")[2], re.MULTILINE)
