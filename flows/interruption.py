"""Stopping the tasks that run in threads when their flow ends early.

Python raises Ctrl-C in the main thread alone, and Prefect then waits for the other threads, which
may have an hour of fitting left.
"""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from threading import Lock, get_ident


@dataclass
class _TaskThreads:
    ids: set[int] = field(default_factory=set)
    is_stopped: bool = False


_threads: ContextVar[_TaskThreads] = ContextVar("task_threads")
_lock = Lock()


@contextmanager
def interrupt_tasks_on_exit() -> Iterator[None]:
    """Raise KeyboardInterrupt in each task of this block that still runs when the block ends."""
    threads = _TaskThreads()
    token = _threads.set(threads)
    try:
        yield
    finally:
        _threads.reset(token)
        with _lock:
            threads.is_stopped = True
            for thread_id in threads.ids:
                ctypes.pythonapi.PyThreadState_SetAsyncExc(
                    ctypes.c_ulong(thread_id), ctypes.py_object(KeyboardInterrupt)
                )


@contextmanager
def interruptible() -> Iterator[None]:
    """Mark the block as the work of a task."""
    threads = _threads.get(_TaskThreads())
    with _lock:
        if threads.is_stopped:
            raise KeyboardInterrupt
        threads.ids.add(get_ident())
    try:
        yield
    finally:
        with _lock:
            threads.ids.remove(get_ident())
