"""Keeping a process from returning every array's memory to the system at once."""

from __future__ import annotations

import ctypes
import functools
import os
import platform

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from glibc's malloc.h
_KEPT_BYTES, _LARGEST_REUSED_ARRAY = 256 << 20, 32 << 20
_DASK_TRIM_THRESHOLD = "65536"


@functools.cache
def reuse_freed_memory() -> None:
    """Stop large arrays from being mapped and zeroed afresh, as they are under Dask above all.

    Values that the user has set are left alone.
    """
    threshold = os.environ.get("MALLOC_TRIM_THRESHOLD_", _DASK_TRIM_THRESHOLD)
    if threshold == _DASK_TRIM_THRESHOLD and platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        if "MALLOC_MMAP_THRESHOLD_" not in os.environ:
            mallopt(_M_MMAP_THRESHOLD, _LARGEST_REUSED_ARRAY)
        mallopt(_M_TRIM_THRESHOLD, _KEPT_BYTES)
