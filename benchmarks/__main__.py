"""`python -m benchmarks NAME ...` runs the `main` of the module of that name, in any topic."""

import ast
import importlib
import sys
from pathlib import Path

import typer

ROOT = Path(__file__).parent


def find_benchmarks():
    """Each name's module and summary. Nothing is imported, since some need a peer installed."""
    found = {}
    for path in sorted(ROOT.rglob("*.py")):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        if any(getattr(node, "name", "") == "main" for node in tree.body):
            module = ".".join(path.relative_to(ROOT.parent).with_suffix("").parts)
            found[path.stem.replace("_", "-")] = module, ast.get_docstring(tree).splitlines()[0]
    return found


def run(name="--help", *arguments):
    found = find_benchmarks()
    if name not in found:
        print("Usage: python -m benchmarks NAME [--help]\n")
        for each, (_, summary) in found.items():
            print(f"{each:24}{summary}")
        sys.exit(0 if name == "--help" else f"\nThere is no benchmark named {name!r}.")
    module = importlib.import_module(found[name][0])
    app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
    app.command(help=module.__doc__)(module.main)
    app(list(arguments), prog_name=f"python -m benchmarks {name}")


if __name__ == "__main__":
    run(*sys.argv[1:])
