"""Questions about a path that the user typed."""

from __future__ import annotations

import os
from pathlib import Path


def is_folder(path: str | Path) -> bool:
    """False for a closed or overlong path, where `Path.is_dir` raises; the reader explains."""
    return os.path.isdir(path)  # noqa: PTH112
