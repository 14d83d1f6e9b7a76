"""Pins every public name, signature and flag: what is in public_surface.txt is kept for good.

After adding to the surface, run this file as a script to write the list anew. Its diff may add
names and optional arguments, and must change nothing else.
"""

import dataclasses
import importlib
import inspect
import pkgutil
import sys
from pathlib import Path

import typer

import priorcast
from priorcast.cli.app import app
from priorcast.plugins import Registry

PINNED = Path(__file__).with_name("public_surface.txt")


def signature(function):
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if not parameter.name.startswith("_") and parameter.name != "self"
    ]
    return str(inspect.Signature(parameters))


def is_public(kind):
    package = sys.modules.get(".".join(kind.__module__.split(".")[:2]))
    return kind.__name__ in getattr(package, "__all__", ())


def own_members(kind):
    names = (
        {field.name for field in dataclasses.fields(kind)}
        if hasattr(kind, "__dataclass_fields__")
        else set()
    )
    for base in kind.__mro__:
        if base.__module__.startswith("priorcast"):
            names |= {*vars(base), *inspect.get_annotations(base)}
    for base in kind.__mro__[1:]:
        if is_public(base):
            names -= set(dir(base))
    return sorted(name for name in names if not name.startswith("_"))


def describe(name, thing):
    if not inspect.isclass(thing):
        yield name + (signature(thing) if inspect.isfunction(thing) else "")
        return
    built = inspect.isfunction(thing.__init__)
    is_protocol = getattr(thing, "_is_protocol", False)
    arguments = signature(thing) if built and not is_protocol else ""
    keys = inspect.signature(thing).parameters if arguments and thing is not priorcast.Panel else ()
    if any(key.startswith("_") for key in keys):
        arguments = ""  # only priorcast builds it
    bases = [base.__name__ for base in thing.__mro__[1:] if is_public(base)]
    yield name + arguments + "".join(f" < {base}" for base in bases)
    if abstract := sorted(getattr(thing, "__abstractmethods__", ())):
        yield f"{name}: a subclass writes {', '.join(abstract)}"
    for member in own_members(thing):
        value = getattr(thing, member, None)
        if inspect.isfunction(value) or inspect.ismethod(value):
            yield f"{name}.{member}{signature(value)}"
        elif member not in (inspect.signature(thing).parameters if arguments else ()):
            yield f"{name}.{member}"


def python_surface():
    packages = [each.name for each in pkgutil.iter_modules(priorcast.__path__) if each.ispkg]
    seen = {}
    for module in [priorcast, *(importlib.import_module(f"priorcast.{p}") for p in packages)]:
        for name in getattr(module, "__all__", ()):
            path, thing = f"{module.__name__}.{name}", getattr(module, name)
            first = seen.setdefault(id(thing), path)
            yield from describe(path, thing) if first == path else [f"{path} is {first}"]


def command_surface(command, words):
    flags = [
        "/".join([*parameter.opts, *parameter.secondary_opts])
        + ("" if parameter.default in (None, False) else f"={parameter.default}")
        for parameter in command.params
    ]
    yield f"$ {words} {' '.join(flags)}"
    for name, subcommand in sorted(getattr(command, "commands", {}).items()):
        yield from command_surface(subcommand, f"{words} {name}")


def surface():
    entries = Registry(installed=False).entries()
    registered = [f"{entry.kind} {entry.name}: {' '.join(entry.parameters)}" for entry in entries]
    commands = command_surface(typer.main.get_command(app), "priorcast")
    return [line.rstrip() for line in [*python_surface(), *registered, *commands]]


def test_the_public_surface_is_the_pinned_one():
    assert surface() == PINNED.read_text().splitlines()


if __name__ == "__main__":
    PINNED.write_text("\n".join(surface()) + "\n")
