"""Opening the database in which Optuna keeps its trials."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

import optuna

from priorcast.errors import InputError, JobError

_LOCK_SECONDS = 120


@contextmanager
def opened(storage: Any) -> Iterator[Any]:
    """A storage object from a path or URL, with its errors explained and connections closed."""
    if not isinstance(storage, str | Path):
        yield storage
        return
    from sqlalchemy.exc import SQLAlchemyError

    engine: dict[str, Any] = {}
    if isinstance(storage, Path):
        # The file is opened by its own name: versions of SQLAlchemy differ in how they read
        # % and ? in a URL, and Optuna fills in braces.
        place, url = str(storage), f"sqlite:///{quote(bytes(storage))}"
        engine["creator"] = partial(
            sqlite3.connect, storage, timeout=_LOCK_SECONDS, check_same_thread=False
        )
    else:
        url = storage
        place = url.removeprefix("sqlite:///").rpartition("@")[2]  # never print a password
        if url.startswith("sqlite"):
            engine["connect_args"] = {"timeout": _LOCK_SECONDS}
    try:
        database = optuna.storages.RDBStorage(url, engine_kwargs=engine)
    except (SQLAlchemyError, ImportError, RuntimeError, ValueError) as error:
        raise InputError(
            f"The storage {place} cannot be opened: {cause_of(error)}. Give a new file in a folder "
            "that exists, one that an earlier run wrote, or the URL of a database."
        ) from error
    try:
        yield database
    except (SQLAlchemyError, optuna.exceptions.StorageInternalError) as error:
        raise JobError(
            f"The storage {place} failed: {cause_of(error)}. Mend that and run again to resume."
        ) from error
    finally:
        database.remove_session()
        database.engine.dispose()


@contextmanager
def quietly() -> Iterator[None]:
    """Without Optuna's line for every study."""
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(max(verbosity, optuna.logging.WARNING))
    try:
        yield
    finally:
        optuna.logging.set_verbosity(verbosity)


def cause_of(error: BaseException) -> str:
    return str(error.__cause__ or error).partition("\n")[0].rstrip(".")
