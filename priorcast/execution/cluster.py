"""Running tasks on a Dask cluster."""

from __future__ import annotations

import logging
import queue
import time
from asyncio import CancelledError
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

from priorcast.errors import InputError, PriorcastError, import_extra, warn
from priorcast.execution.runner import Results, Shipped, Work
from priorcast.version import __version__

_CONNECT_SECONDS = 10
_ANSWER_SECONDS = 30
_WORKER_WAIT_SECONDS = 60
_RESTART_SECONDS = 5  # a nanny replaces a dead worker within this, which needs no warning
_POLL_SECONDS = 1.0
_TASKS_AHEAD_PER_THREAD = 4


@contextmanager
def connected(address: str | None) -> Iterator[Any]:
    """A client of the scheduler at `address`; None for no address."""
    if address is None:
        yield None
        return
    distributed = import_extra("distributed", "dask", "--scheduler")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answered ({error}). Give the address "
            "that `dask scheduler` printed, such as tcp://127.0.0.1:8786."
        ) from None
    # The client would log a traceback for each loss that ClusterRunner explains in a line.
    noisy = ("distributed", "distributed.client", "tornado.application", "asyncio")
    logs = [logging.getLogger(name) for name in noisy]
    levels = [log.level for log in logs]
    for log in logs:
        log.setLevel(logging.CRITICAL)
    try:
        yield client
    finally:
        with suppress(OSError, CancelledError):
            client.close(timeout=_RESTART_SECONDS)
        for log, level in zip(logs, levels, strict=True):
            log.setLevel(level)


class ClusterRunner:
    """Each task carries its own input, so the scheduler can rerun what a lost worker held."""

    def __init__(self, client: Any) -> None:
        self._distributed = import_extra("distributed", "dask", "A Dask client")
        if not isinstance(client, self._distributed.Client):
            raise InputError(f"client is {client!r}; give a dask.distributed.Client.")
        self._client = client
        self._check_versions()

    def least_tasks(self) -> int:
        """How many threads the workers have. If there is none, it waits for one."""
        started, warned = time.monotonic(), False
        while not (threads := self._threads()):
            waited = time.monotonic() - started
            if waited > _WORKER_WAIT_SECONDS:
                raise PriorcastError(
                    f"The Dask cluster has had no workers for {_WORKER_WAIT_SECONDS} s. Start "
                    "some with `dask worker ADDRESS`, and run the job again."
                )
            if waited > _RESTART_SECONDS and not warned:
                warned = True
                warn(f"The Dask cluster has no workers; waiting up to {_WORKER_WAIT_SECONDS} s.")
            time.sleep(_POLL_SECONDS / 4)
        return threads

    def run(self, function: Work, tasks: Sequence[Any]) -> Results:
        shipped, waiting = Shipped(function), enumerate(tasks)
        running: dict[Any, int] = {}
        finished: queue.SimpleQueue[tuple[Any, Any, BaseException | None]] = queue.SimpleQueue()

        async def fetch(future: Any) -> None:
            """In the client's own thread, so that this one is free to watch the cluster."""
            try:
                finished.put((future, await self._client.gather(future, asynchronous=True), None))
            except (Exception, CancelledError) as error:
                finished.put((future, None, error))

        def submit(count: int) -> None:
            for index, task in islice(waiting, count):
                future = self._client.submit(_priorcast_task, shipped, task, pure=False)
                running[future] = index
                self._client.loop.add_callback(fetch, future)

        try:
            submit(_TASKS_AHEAD_PER_THREAD * self.least_tasks())
            while running:
                try:
                    future, result, failure = finished.get(timeout=_POLL_SECONDS)
                except queue.Empty:
                    self.least_tasks()  # which stops the job if no worker comes back
                    continue
                if failure is not None:
                    raise failure
                yield running.pop(future), result
                future.release()
                submit(1)
        except self._distributed.KilledWorker as error:
            raise PriorcastError(
                "One part of the work killed every worker that took it, from lack of memory or "
                "a crash in the model. Give the workers more memory, or use smaller files."
            ) from error
        except (Exception, CancelledError) as error:
            if not isinstance(error, PriorcastError):
                self._threads()  # a lost scheduler shows as any of several errors
            raise
        finally:
            for future in running:
                future.release()  # unlike cancel(), it does not wait for the scheduler

    def _threads(self) -> int:
        """How many threads the workers have now."""
        with suppress(OSError, RuntimeError, CancelledError):
            if self._client.status == "running":
                return sum(self._client.nthreads(callback_timeout=_ANSWER_SECONDS).values())
        raise PriorcastError(
            "The connection to the Dask scheduler was lost, so the job was stopped. Check that "
            "the scheduler is running and can be reached, and run the job again."
        ) from None

    def _check_versions(self) -> None:
        def version() -> str | None:
            """Nested, so that it travels by value to a worker that lacks priorcast."""
            try:
                return str(__import__("priorcast").__version__)
            except ImportError:
                return None

        self.least_tasks()  # to wait for a worker
        for worker, found in self._client.run(version, on_error="ignore").items():
            if found != __version__:
                has = f"has priorcast {found}" if found else "cannot import priorcast"
                raise PriorcastError(
                    f"Dask worker {worker} {has}. Install priorcast {__version__} with its `dask` "
                    "extra on every worker and on the scheduler."
                )


def _priorcast_task(function: Shipped, task: Any) -> Any:
    """Its name is what Dask's dashboard shows."""
    return function(task)
