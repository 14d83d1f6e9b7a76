"""Runs the code in a page of the manual. "Docs" in docs/architecture.md has the conventions."""

import io
import re
import shlex
import sys
import textwrap
import warnings
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from types import ModuleType

import matplotlib

from priorcast.cli import main
from priorcast.errors import PriorcastWarning
from priorcast.plugins import registry

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(
    r"^(?P<mark><!-- output ?(?P<most>\d+)?(?:: (?P<pattern>[^\n]*))? -->\n)?"
    r"```(?P<language>python|console|toml|text(?=\n# file:))\n(?P<code>.*?)^```\n"
    r"(?(mark)(?:\n```text\n.*?^```\n)?)",
    re.MULTILINE | re.DOTALL,
)
_COMMAND = re.compile(r"^\$ priorcast ((?:.*\\\n)*.*)\n", re.MULTILINE)
_WIDTH = 96


def run_page(page):
    """Run the page in the current folder. Return its text, with fresh output where it is marked."""
    matplotlib.use("Agg")
    script = ModuleType("manual")
    _run_command("examples")
    sys.modules[script.__name__] = script
    registry._shared_registry.cache_clear()
    try:
        return BLOCK.sub(lambda block: _run_block(block, vars(script)), page.read_text("utf-8"))
    finally:
        registry._shared_registry.cache_clear()
        del sys.modules[script.__name__]


def _run_block(block, names):
    mark, language, code = block["mark"], block["language"], block["code"]
    printed = ""
    if name := re.match(r"# file: (\S+)", code):
        Path(name[1]).write_text(code, encoding="utf-8")
    elif language == "python":
        printed = _run_python(code, names)
    elif language == "console":
        commands = list(_COMMAND.finditer(code))
        *_, printed = [_run_command(command[1]) for command in commands]
        code = "".join(command[0] for command in commands)
    if not mark:
        return block[0]
    shown = _excerpt(printed, block["pattern"], block["most"])
    if language == "console":
        return f"{mark}```console\n{code}{shown}```\n"
    return f"{mark}```python\n{code}```\n\n```text\n{shown}```\n"


def _run_python(code, names):
    with redirect_stdout(io.StringIO()) as printed, warnings.catch_warnings():
        warnings.simplefilter("ignore", PriorcastWarning)
        exec(compile(code, "<manual>", "exec"), names)
    return printed.getvalue()


def _run_command(words):
    printed = io.StringIO()
    with redirect_stdout(printed), redirect_stderr(printed):
        try:
            main(shlex.split(words.replace("\\\n", " ")))
        except SystemExit as ended:
            if ended.code:
                raise RuntimeError(f"priorcast {words}\n{printed.getvalue()}") from None
    return printed.getvalue()


def _excerpt(printed, pattern, most):
    lines = [line for line in printed.splitlines() if re.search(pattern or "", line)]
    if not lines:
        raise RuntimeError(f"Nothing to show: no line matches {pattern!r} in\n{printed}")
    if most and len(lines) > int(most):
        lines = [*lines[: int(most)], "..."]
    # Sentences are wrapped; the rows of a table are not.
    return "".join(f"{line if '  ' in line else textwrap.fill(line, _WIDTH)}\n" for line in lines)
