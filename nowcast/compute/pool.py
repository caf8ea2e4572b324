"""Fits in long-lived local processes, each of which compiles a model once and reuses it."""

import logging
import os
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import Self

from nowcast.compute.executor import ExecutorClosed, Key, failed_result
from nowcast.compute.worker import Worker
from nowcast.config.daemon import Compute
from nowcast.models.results import RunResult
from nowcast.models.running import FitTask

log = logging.getLogger(__name__)

_DEFAULTS = Compute()
# Each worker holds its own PyMC, so a large machine is not filled without being asked.
_MOST_WORKERS_BY_DEFAULT = 4


class WorkerPool:
    """Starts a worker only when a task finds none idle. Runs one batch at a time."""

    def __init__(self, workers: int, timeout_seconds: float, memory_mb: float) -> None:
        self._size = workers
        self._timeout_seconds = timeout_seconds
        self._memory_mb = memory_mb
        self._lock = threading.Lock()
        self._idle: list[Worker] = []
        self._busy: set[Worker] = set()
        self._closed = False

    def run(self, tasks: Iterable[tuple[Key, FitTask]]) -> Iterator[tuple[Key, RunResult]]:
        waiting = iter(tasks)
        running: dict[Future[RunResult], Key] = {}
        abandoned = threading.Event()
        with ThreadPoolExecutor(self._size, thread_name_prefix="fit") as threads:
            try:
                while True:
                    # One to spare, so that no worker waits while the caller deals with a result.
                    for key, task in islice(waiting, self._size + 1 - len(running)):
                        running[threads.submit(self._fit, task, abandoned)] = key
                    if not running:
                        return
                    for future in wait(running, return_when=FIRST_COMPLETED).done:
                        yield running.pop(future), future.result()
            finally:
                abandoned.set()
                self._kill_busy()

    def fit(self, task: FitTask) -> RunResult:
        """For a caller with threads of its own: each call that is in progress has a worker."""
        return self._fit(task, threading.Event())

    def close(self) -> None:
        """Safe from any thread. A `run` in progress raises ExecutorClosed."""
        with self._lock:
            self._closed = True
            idle, self._idle = self._idle, []
        self._kill_busy()
        for worker in idle:
            worker.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _fit(self, task: FitTask, abandoned: threading.Event) -> RunResult:
        try:
            worker = self._take(task.model, abandoned)
        except OSError as error:
            return failed_result(task, f"no worker could be started: {error}")
        try:
            result = worker.fit(task, self._timeout_seconds)
        finally:
            self._give_back(worker, abandoned)
        if self._closed:
            raise ExecutorClosed("the fits were stopped")
        return result

    def _take(self, model: str, abandoned: threading.Event) -> Worker:
        with self._lock:
            if self._closed or abandoned.is_set():
                raise ExecutorClosed("the fits were stopped")
            for dead in [worker for worker in self._idle if not worker.alive]:
                self._idle.remove(dead)
                dead.close()
            if self._idle:
                worker = max(self._idle, key=lambda idle: model in idle.models)
                self._idle.remove(worker)
            else:
                worker = Worker()
            self._busy.add(worker)
            return worker

    def _give_back(self, worker: Worker, abandoned: threading.Event) -> None:
        if grown := worker.memory_mb > self._memory_mb:
            log.info("A worker has grown to %.0f MB and is replaced", worker.memory_mb)
        with self._lock:
            self._busy.remove(worker)
            if grown or self._closed or abandoned.is_set() or not worker.alive:
                worker.close()
            else:
                self._idle.append(worker)

    def _kill_busy(self) -> None:
        with self._lock:
            for worker in self._busy:
                worker.kill()


def open_executor(
    workers: int | None = None,
    *,
    fit_timeout_minutes: float = _DEFAULTS.fit_timeout_minutes,
    worker_memory_mb: float = _DEFAULTS.worker_memory_mb,
) -> WorkerPool:
    """Use it in a `with` block. With no number of workers: one for each core, up to four."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    size = workers or min(cores, _MOST_WORKERS_BY_DEFAULT)
    return WorkerPool(size, fit_timeout_minutes * 60, worker_memory_mb)
