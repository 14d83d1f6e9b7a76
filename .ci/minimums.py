"""Print each dependency of pyproject.toml pinned to its lower bound, as constraints for pip."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for_users = [each for extra in extras.keys() - {"dev", "docs"} for each in extras[extra]]
for requirement in sorted({*project["dependencies"], *for_users}):
    if not (found := re.match(r"([\w.-]+)(?:\[.*\])?>=([\w.]+)", requirement)):
        raise SystemExit(f"{requirement} has no lower bound; give it one with >=.")
    print(f"{found[1]}=={found[2]}")
