"""A Sphinx extension that adds the navigation, and the references made from the source.

The pages hold no directives, so that they read as plain Markdown in the repository.
"""

import importlib
import inspect
import pkgutil
import re
import shutil
import textwrap
from pathlib import Path

import typer

import priorcast
from priorcast.cli.app import app


def public_objects():
    """Each public function and class, under the shortest path that it has."""
    packages = [each.name for each in pkgutil.iter_modules(priorcast.__path__) if each.ispkg]
    paths = {}
    for module in [priorcast, *(importlib.import_module(f"priorcast.{p}") for p in packages)]:
        for name in getattr(module, "__all__", ()):
            if callable(thing := getattr(module, name)):
                paths.setdefault(thing, f"{module.__name__}.{name}")
    return {path: thing for thing, path in paths.items()}


def commands(group=None, prefix="priorcast"):
    """Each command, under the words that run it."""
    found = {}
    for name, command in getattr(group or typer.main.get_command(app), "commands", {}).items():
        found[f"{prefix} {name}"] = command
        found |= commands(command, f"{prefix} {name}")
    return found


def api_pages():
    pages, public = {}, public_objects()
    for path, thing in public.items():
        module, _, name = path.rpartition(".")
        if module not in pages:
            pages[module] = f"{_title(module)}.. automodule:: {module}\n\n"
        if not inspect.isclass(thing):
            pages[module] += f".. autofunction:: {name}\n\n"
        elif issubclass(thing, Exception):
            pages[module] += f".. autoexception:: {name}\n\n"
        else:
            # What comes from a public base is described there.
            bases = [base.__name__ for base in thing.__mro__[1:] if base in public.values()]
            options = ["members:", f"inherited-members: {', '.join([*bases, 'object', 'dict'])}"]
            options += ["show-inheritance:"] if bases else []
            pages[module] += "\n   :".join([f".. autoclass:: {name}", *options]) + "\n\n"
    return pages


def command_page(words, command):
    context = command.context_class(command, info_name=words)
    about, _, example = inspect.cleandoc(command.help).replace("\b", "").partition("Example:")
    usage = " ".join([words, *command.collect_usage_pieces(context)])
    page = f"{_title(words)}{about}\n\n{_code(usage)}Example:\n\n{_code(example)}"
    for parameter in command.params:
        if record := parameter.get_help_record(context):
            page += f"``{record[0]}``\n   {_escaped(record[1])}\n\n"
    return page


def _title(text):
    return f"{text}\n{'=' * len(text)}\n\n"


def _code(command):
    lines = textwrap.wrap(" ".join(command.split()), 70, break_on_hyphens=False)
    return ".. code-block:: sh\n\n   " + " \\\n       ".join(lines) + "\n\n"


def _escaped(line):
    """Formulas such as |f − y| and α_(m−1) are not markup. Code is left as it is."""
    return re.sub(r"(`[^`]*`)|(\||_(?!\w))", lambda found: found[1] or f"\\{found[2]}", line)


def _toctree(entries, *options):
    return "\n".join(["", "```{toctree}", *options, "", *entries, "```", ""])


def _write_references(sphinx):
    folder = Path(sphinx.srcdir, "reference", "generated")
    shutil.rmtree(folder, ignore_errors=True)
    of_commands = {words: command_page(words, each) for words, each in commands().items()}
    for kind, pages in {"api": api_pages(), "commands": of_commands}.items():
        (folder / kind).mkdir(parents=True)
        for name, page in pages.items():
            (folder / kind / f"{name.replace(' ', '-')}.rst").write_text(page, encoding="utf-8")


def _add_navigation(_, page, source):
    """The sidebar follows the lists of the index page."""
    if page == "index":
        for section in source[0].split("\n## ")[1:]:
            caption, links = section.partition("\n")[0], re.findall(r"\]\((.*?)\)", section)
            source[0] += _toctree(links, ":hidden:", f":caption: {caption}")
    elif page in ("reference/api", "reference/commands"):
        source[0] += _toctree([f"generated/{Path(page).name}/*"], ":glob:", ":titlesonly:")


def _escape_docstring(_sphinx, _kind, _name, _thing, _options, lines):
    for number, line in enumerate(lines):
        if line.startswith(">>>"):
            break
        lines[number] = _escaped(line)


def setup(sphinx):
    sphinx.connect("builder-inited", _write_references)
    sphinx.connect("source-read", _add_navigation)
    sphinx.connect("autodoc-process-docstring", _escape_docstring, priority=400)
