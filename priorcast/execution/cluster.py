"""Running tasks on a Dask cluster."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any

from priorcast.errors import InputError, PriorcastError, import_extra
from priorcast.execution.shipping import Shipped
from priorcast.version import __version__

_CONNECT_SECONDS = 10
_WORKER_WAIT_SECONDS = 60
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
    with client:
        yield client


class ClusterRunner:
    """Each task carries its own input, so the scheduler can rerun what a lost worker held."""

    def __init__(self, client: Any) -> None:
        self._distributed = import_extra("distributed", "dask", "A Dask client")
        if not isinstance(client, self._distributed.Client):
            raise InputError(f"client is {client!r}; give a dask.distributed.Client.")
        self._client = client
        self._check_workers()

    @property
    def least_tasks(self) -> int:
        return max(sum(self._client.nthreads().values()), 1)

    def run(
        self, function: Callable[[Any], Any], tasks: Sequence[Any]
    ) -> Iterator[tuple[int, Any]]:
        """Each task's position and result, as it ends."""
        shipped, waiting = Shipped(function), enumerate(tasks)
        running: dict[Any, int] = {}
        finished = self._distributed.as_completed(loop=self._client.loop)

        def submit(count: int) -> None:
            for index, task in islice(waiting, count):
                future = self._client.submit(_priorcast_task, shipped, task, pure=False)
                running[future] = index
                finished.add(future)

        try:
            submit(_TASKS_AHEAD_PER_THREAD * self.least_tasks)
            for future in finished:
                yield running.pop(future), future.result()
                future.release()
                submit(1)
        except self._distributed.KilledWorker as error:
            raise PriorcastError(
                "One part of the work killed every worker that took it, from lack of memory or "
                "a crash in the model. Give the workers more memory, or use smaller files."
            ) from error
        finally:
            self._client.cancel(list(running))

    def _check_workers(self) -> None:
        def version() -> str | None:
            """Nested, so that it travels by value to a worker that lacks priorcast."""
            try:
                return str(__import__("priorcast").__version__)
            except ImportError:
                return None

        try:
            self._client.wait_for_workers(1, timeout=_WORKER_WAIT_SECONDS)
        except TimeoutError:
            raise PriorcastError(
                "The Dask cluster has no workers; start some with `dask worker ADDRESS`."
            ) from None
        for worker, found in self._client.run(version, on_error="ignore").items():
            if found != __version__:
                has = f"has priorcast {found}" if found else "cannot import priorcast"
                raise PriorcastError(
                    f"Dask worker {worker} {has}. Install priorcast {__version__} with its `dask` "
                    "extra on every worker and on the scheduler."
                )


def _priorcast_task(function: Shipped, task: Any) -> Any:
    return function(task)
