"""Which files of a folder make up its table, and the columns that their paths hold."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from priorcast.errors import InputError, import_extra, some_of, warn

PathColumns = dict[str, str]
"""Hive-style partitions keep columns in the folders' names: family=bolts/part-0.parquet."""

_SUFFIXES = (".parquet", ".parq", ".pq")
_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"
_STATES = ("metaData", "protocol", "sidecar")
_READ_FEATURES = {"columnMapping", "deletionVectors", "timestampNtz", "v2Checkpoint"}
_READ_FEATURES |= {"vacuumProtocolCheck"}
"""Those that change nothing for us, or whose use is refused where it shows."""
_EXPORT = "Export its current rows to a new folder of Parquet files, and give that."


def parquet_files(folder: Path) -> dict[Path, PathColumns]:
    """The table's files in natural order, part.2 before part.10."""
    try:
        for above in (real := folder.resolve()).parents:
            if _is_delta(above) or (_is_iceberg(above) and real.is_relative_to(above / "data")):
                raise InputError(
                    f"{folder} is part of the table {above}, whose log says which files are "
                    "current. Give that folder."
                )
        files = _delta_files(folder) if _is_delta(folder) else _plain_files(folder)
    except OSError as error:
        raise InputError(
            f"Cannot read {error.filename or folder}: {error.strerror}. Check the path and its "
            "rights."
        ) from None
    order = sorted(files, key=lambda file: re.sub(r"\d+", lambda n: n[0].zfill(20), str(file)))
    return {file: files[file] for file in order}


def _plain_files(folder: Path) -> dict[Path, PathColumns]:
    """As pyarrow finds them, except that a file of another kind is left out and not an error."""
    files, others, seen = {}, [], set()
    for file in _visible_files(folder, ()):
        pairs = (name.partition("=") for name in file.relative_to(folder).parts[:-1])
        columns = {
            unquote(k): "" if v == _HIVE_NULL else unquote(v) for k, equals, v in pairs if equals
        }
        if not _is_parquet(file):
            others.append(file.relative_to(folder))
        elif (identity := (file.resolve(), *columns.items())) not in seen:  # latest -> 2024/
            seen.add(identity)
            files[file] = columns
    if files and others:
        warn(f"Files in {folder} that are not Parquet were left out: {some_of(others)}.")
    return files


def _visible_files(folder: Path, above: tuple[Path, ...]) -> Iterator[Path]:
    if (real := folder.resolve()) in above:  # a link back to a folder that holds it
        return
    if _is_delta(folder):
        raise InputError(f"{folder} is a Delta table of its own; give that folder, or move it.")
    if _is_iceberg(folder) or (folder / ".hoodie").is_dir():
        raise InputError(
            f"{folder} is an {'Iceberg' if _is_iceberg(folder) else 'Apache Hudi'} table, whose "
            f"folder also keeps superseded files. {_EXPORT}"
        )
    for entry in sorted(folder.iterdir()):
        if not entry.name.startswith((".", "_")):
            yield from _visible_files(entry, (*above, real)) if entry.is_dir() else [entry]


def _is_parquet(file: Path) -> bool:
    """One that is named so counts even if damaged, so that it is refused and not passed over."""
    if not file.is_file():
        return file.is_symlink() and file.suffix.lower() in _SUFFIXES
    with file.open("rb") as stream:
        return file.suffix.lower() in _SUFFIXES or stream.read(4) == b"PAR1"


def _is_iceberg(folder: Path) -> bool:
    return any((folder / "metadata").glob("*.metadata.json*"))


def _is_delta(folder: Path) -> bool:
    return (folder / "_delta_log").is_dir()


def _delta_files(folder: Path) -> dict[Path, PathColumns]:
    """The files that the log has added and not removed since."""
    current: dict[str, dict[str, Any]] = {}
    state: dict[str, Any] = {}
    try:
        for action in _delta_actions(folder / "_delta_log"):
            state |= {kind: action[kind] for kind in _STATES if action.get(kind)}
            if removed := action.get("remove"):
                current.pop(unquote(removed["path"]), None)
            if added := action.get("add"):
                current[unquote(added["path"])] = added
        settings = dict(state["metaData"].get("configuration") or {})
        protocol = state.get("protocol", {})
        version = int(protocol.get("minReaderVersion", 1))
        features = sorted(set(protocol.get("readerFeatures") or ()) - _READ_FEATURES)
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"The Delta log of {folder} cannot be read ({error}). {_EXPORT}") from None
    unsupported = {
        "column mapping": settings.get("delta.columnMapping.mode", "none") != "none",
        "deletion vectors": any(added.get("deletionVector") for added in current.values()),
        "files in other places": any(urlsplit(added["path"]).scheme for added in current.values()),
        "sidecar checkpoints": "sidecar" in state,
        f"reader version {version}": version > 3,
        f"the feature {some_of(features)}": bool(features),
    }
    if used := [feature for feature, present in unsupported.items() if present]:
        raise InputError(f"{folder} is a Delta table with {used[0]}, which is not read. {_EXPORT}")
    return {
        folder / path: {k: v or "" for k, v in dict(added.get("partitionValues") or {}).items()}
        for path, added in current.items()
    }


def _delta_actions(log: Path) -> Iterator[dict[str, Any]]:
    """Those of the last whole checkpoint, and then of each later commit, its removals first."""
    checkpoints: dict[tuple[int, int], list[Path]] = {}
    commits = {}
    for file in sorted(log.iterdir()):
        if found := re.fullmatch(r"(\d{20})\.checkpoint(?:\.\d+\.(\d+))?\.parquet", file.name):
            checkpoints.setdefault((int(found[1]), int(found[2] or 1)), []).append(file)
        elif re.fullmatch(r"\d{20}\.json", file.name):
            commits[int(file.stem)] = file
    last = max((key for key, parts in checkpoints.items() if len(parts) == key[1]), default=(-1, 0))
    parquet = import_extra("pyarrow.parquet", "parquet", "Reading a Delta table")
    for part in checkpoints.get(last, ()):
        # What a checkpoint removes is gone already.
        yield from (row | {"remove": None} for row in parquet.read_table(part).to_pylist())
    for version in range(last[0] + 1, max(commits, default=0) + 1):
        if version not in commits:
            raise ValueError(f"version {version} is missing")
        actions = map(json.loads, filter(bytes.strip, commits[version].read_bytes().splitlines()))
        yield from sorted(actions, key=lambda action: "add" in action)
