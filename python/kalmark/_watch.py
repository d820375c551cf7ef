"""Waits for the library's work, shows its progress and its warnings, and stops it at Ctrl-C."""

from __future__ import annotations

import atexit
import os
import sys
import threading
import warnings
from concurrent.futures import Future, wait
from typing import Callable, TypeVar, Union

from . import _core

Progress = Union[None, bool, Callable[[float, str], None]]
T = TypeVar("T")

_working: dict[threading.Thread, _core.Watch] = {}
os.register_at_fork(after_in_child=_working.clear)  # Those threads are the parent's.


@atexit.register
def _stop_all() -> None:
    """A thread that asked for the GIL while Python shuts down would abort the process."""
    for thread, watch in _working.copy().items():
        watch.stop()
        thread.join()


class Watcher:
    def __init__(self, progress: Progress) -> None:
        self.watch = _core.Watch()
        if progress is None:
            progress = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
        self._progress = progress
        self._shown = ""
        self._said: set[str] = set()

    def wait_for(self, work: Callable[[], T]) -> T:
        """Python handles signals in its main thread alone, so the work goes to another."""
        outcome: Future[T] = Future()

        def run() -> None:
            _working[thread] = self.watch
            try:
                outcome.set_result(work())
            except BaseException as error:
                outcome.set_exception(error)
            del _working[thread]

        thread = threading.Thread(target=run, name="kalmark", daemon=True)
        thread.start()
        try:
            while wait([outcome], 0.1).not_done:
                self._report(finished=False)
            if outcome.exception() is None:
                self._report(finished=True)
        except BaseException:
            self.watch.stop()
            if wait([outcome], 1).not_done:
                self._show("Finishing the trials in hand. Ctrl-C leaves them in the background.")
            raise
        finally:
            thread.join()
            self._show("")
        return outcome.result()

    def _report(self, finished: bool) -> None:
        share, label, news = self.watch.poll()
        for warning in news:
            if warning not in self._said:
                self._said.add(warning)
                self._show("")
                warnings.warn(warning, stacklevel=4)
        if callable(self._progress):
            self._progress(1.0 if finished else share, label)
        elif self._progress and not finished:
            self._show(f"[{'#' * int(24 * share):24}] {share:4.0%}  {label:.40}")

    def _show(self, line: str) -> None:
        if line != self._shown:
            print(f"\r{line:{len(self._shown)}}", end="" if line else "\r", file=sys.stderr,
                  flush=True)
            self._shown = line
