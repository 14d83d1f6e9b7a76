"""Pickling for samplers, which may hold locks, and for the functions that workers minimise."""

from __future__ import annotations

import io
import threading
from typing import Any

from priorcast.errors import JobError
from priorcast.packing import Pickler, pack

_LOCKS = {type(make()): make for make in (threading.Lock, threading.RLock)}


class _WithNewLocks(Pickler):
    def reducer_override(self, value: Any) -> Any:
        make = _LOCKS.get(type(value))
        return (make, ()) if make else super().reducer_override(value)


def packed_sampler(sampler: Any) -> bytes:
    """Each copy gets locks of its own: they guard only the sampler's caches."""
    stream = io.BytesIO()
    try:
        _WithNewLocks(stream).dump(sampler)
    except Exception as error:
        raise JobError(
            f"The sampler cannot be copied for each study ({error}). Keep open files and "
            "connections out of it."
        ) from error
    return stream.getvalue()


def packed_for_workers(work: Any) -> bytes:
    try:
        return pack(work)
    except Exception as error:
        raise JobError(
            f"The search cannot be sent to Optuna's workers ({error}). Keep open files, locks and "
            "connections out of the model and the metric, or leave workers at 1."
        ) from error
