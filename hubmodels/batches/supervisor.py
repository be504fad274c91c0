"""Runs a task in a worker process, and ends that process if the run overshoots its time or memory."""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from typing import IO, Any

import psutil

from hubmodels.batches.task import Task, environment
from hubmodels.instances.network import Network

_POLL_SECONDS = 0.05
_BLOATED_MB = 1000
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Supervisor:
    """One worker process, which is started when needed and kept from run to run."""

    def __init__(self) -> None:
        self._process: Any = None
        self._answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._network: Network | None = None

    def run(self, task: Task, network: Network, threads: int, cancelled: threading.Event) -> dict[str, Any] | None:
        """The run's part of its record, with a ``reason`` if it failed. None if it was cancelled."""
        # Memory that earlier runs left behind must not count against this one.
        if self._process and not 0 < self._megabytes() < min(_BLOATED_MB, (task.memory_limit or _BLOATED_MB * 2) / 2):
            self.close()
        if self._process is None:
            self._start()
        with contextlib.suppress(OSError):  # a worker that has died is noticed below
            pickle.dump((task, None if network is self._network else network, threads), self._process.stdin)
            self._process.stdin.flush()
        self._network, started, reason = network, None, None
        while reason is None:
            try:
                answer = self._answers.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                reason = "cancelled" if cancelled.is_set() else self._overshoot(task, started)
                continue
            if answer == "started":
                started = time.monotonic()
            elif answer is None:
                reason = _death(self._process.wait())
            else:
                outcome, busy = answer
                if busy:
                    self.close()
                return environment() | outcome
        self.close()
        return None if cancelled.is_set() else environment() | {"reason": reason}

    def close(self) -> None:
        """End the worker process, and any solver that it has started."""
        if self._process is not None:
            with contextlib.suppress(psutil.Error):
                for process in (*self._process.children(recursive=True), self._process):
                    process.kill()
            self._process.wait()
            with contextlib.suppress(OSError):
                self._process.stdin.close()
            self._process = self._network = None

    def _start(self) -> None:
        # In a session of its own, the worker does not hear Ctrl-C and so cannot pass off a cut run as finished.
        self._process = psutil.Popen(
            [sys.executable, "-P", "-m", "hubmodels.batches.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
            start_new_session=True,
        )
        self._answers = queue.SimpleQueue()
        threading.Thread(target=_listen, args=(self._process.stdout, self._answers), daemon=True).start()

    def _overshoot(self, task: Task, started: float | None) -> str | None:
        if started is None:
            return None
        seconds = time.monotonic() - started
        if task.allowance is not None and seconds > task.allowance:
            return f"ended after {seconds:.0f} s, over its time limit of {task.settings.time_limit:g} s"
        if task.memory_limit is not None and (used := self._megabytes()) > task.memory_limit:
            return f"ended at {used:.0f} MB, over its memory limit of {task.memory_limit:g} MB"
        return None

    def _megabytes(self) -> float:
        try:
            return self._process.memory_info().rss / 1e6
        except psutil.Error:
            return 0.0


def _listen(stream: IO[bytes], answers: "queue.SimpleQueue[Any]") -> None:
    with stream, contextlib.suppress(EOFError, pickle.UnpicklingError):
        while True:
            answers.put(pickle.load(stream))
    answers.put(None)


def _death(code: int) -> str:
    cause = f"{signal.strsignal(-code)} (signal {-code})" if code < 0 else f"exit status {code}"
    return f"the worker process crashed: {cause}"
