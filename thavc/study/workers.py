"""Run repetitions through joblib, here or on Dask, and hand each back as soon as it ends."""

import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import contextmanager
from typing import Any, TypeVar

from joblib import Parallel, delayed, parallel_config
from joblib.parallel import ParallelBackendBase

T = TypeVar("T")

_RESUME = "finished repetitions are saved, and the same command carries on"
_CONNECT_SECONDS = 10
_WORKER_SECONDS = 120


def as_they_end(tasks: Sequence[Callable[[], T]], n_jobs: int | None) -> Generator[T, None, None]:
    """Yield the results of `tasks` in any order. `n_jobs` None follows the joblib backend."""
    # Each task carries its own data. As an argument, joblib's Dask backend would scatter it to one
    # worker, and could not repeat the task after that worker's death.
    parallel = Parallel(n_jobs, return_as="generator_unordered", batch_size=1)
    results = parallel(delayed(task)() for task in tasks)
    try:
        # With `yield from`, closing this generator would close joblib's before the filter is set.
        for result in results:  # noqa: UP028
            yield result
    except BrokenExecutor as error:
        raise ChildProcessError(f"a worker died, perhaps for want of memory; {_RESUME}") from error
    finally:
        with warnings.catch_warnings():
            # joblib regrets the work that an error or Ctrl-C cancels.
            warnings.simplefilter("ignore")
            results.close()


class _Backend(ParallelBackendBase):
    """joblib's own Dask backend waits for ever once the scheduler gives a task up, and runs locally
    when the cluster has one thread. A study of hours needs an error in the first case."""

    supports_retrieve_callback = True

    def __init__(self, client: Any) -> None:
        super().__init__(nesting_level=0)
        self._client = client
        self._running: set[Any] = set()

    def effective_n_jobs(self, n_jobs: int | None) -> int:
        return max(2, sum(self._client.nthreads().values()))

    def submit(self, func: Callable[[], Any], callback: Any = None) -> Any:
        future = self._client.submit(func, pure=False)
        # Dask drops a task whose future nobody holds.
        self._running.add(future)
        future.add_done_callback(callback)
        return future

    # joblib before 1.5 knows the method by this name.
    apply_async = submit

    def retrieve_result_callback(self, future: Any) -> Any:
        from distributed import KilledWorker

        self._running.discard(future)
        try:
            return future.result()
        except KilledWorker as error:
            cause = f"one repetition killed several workers, perhaps for want of memory; {_RESUME}"
            raise ChildProcessError(cause) from error
        except CancelledError as error:
            raise ConnectionError(f"the scheduler is gone; {_RESUME}") from error
        except Exception as error:
            raise ChildProcessError(
                f"the cluster could not run a repetition ({error}); its scheduler and workers "
                "need the same thavc as here"
            ) from error


@contextmanager
def on_scheduler(address: str | None) -> Iterator[None]:
    """Send joblib's work to the Dask scheduler at `address`, if one is given."""
    if address is None:
        yield
        return
    with _connect(address) as client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except Exception as error:
            raise ConnectionError(f"no worker has joined the scheduler at {address}") from error
        with parallel_config(backend=_Backend(client)):
            yield


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("a scheduler needs Dask: pip install 'thavc[dask]'") from None
    if not address.strip():
        raise ValueError("the scheduler's address is empty; it looks like tcp://HOST:8786")
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"no Dask scheduler answers at {address}: {error}") from None
