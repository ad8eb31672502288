"""Runs jobs in a process of their own, so that a long one neither freezes the server nor outlives its cancelling."""

from __future__ import annotations

import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any, TypeAlias

import anyio
import anyio.to_thread

from gates.errors import FtreeError

Progress: TypeAlias = Callable[[dict[str, Any]], None]
Job: TypeAlias = Callable[[Progress], Any]
"""A picklable function. It should call its argument often: that reports progress, and raises once it is cancelled."""

# A fresh process costs seconds of imports and compiling, so a cancelled job gets this long to end by itself.
_GRACE_SECONDS = 1.5
_START_SECONDS = 30.0
_POLL_SECONDS = 0.05


class _Cancelled(Exception):
    pass


class Worker:
    """A process that runs one job at a time. A new job cancels the one before."""

    def __init__(self) -> None:
        self._process: BaseProcess | None = None
        self._pipe: Connection | None = None
        self._turn = anyio.Lock()
        self._latest = 0
        self._busy = self._ready = False

    def start(self) -> Connection:
        """Have the process running, so that it has done its imports when the first job comes."""
        if self._pipe is None or self._process is None or not self._process.is_alive():
            self.stop()
            context = multiprocessing.get_context("spawn")
            self._pipe, theirs = context.Pipe()
            self._process = context.Process(target=_serve, args=(theirs,))
            self._process.start()
            theirs.close()
        return self._pipe

    def abandon(self) -> None:
        """Cancel every job, with no grace."""
        self._latest += 1
        if self._process is not None:
            self._process.kill()

    def stop(self) -> None:
        """End the process, whatever it is doing."""
        if self._process is not None and self._pipe is not None:
            self._process.kill()
            self._process.join()
            self._pipe.close()
        self._process = self._pipe = None
        self._busy = self._ready = False

    async def run(self, job: Job, report: Callable[[dict[str, Any]], Any]) -> None:
        """Await `report` for each {"progress"}, then for one of {"result"}, {"error"} and {"cancelled"}."""
        self._latest += 1
        ticket = self._latest
        async with self._turn:
            try:
                if ticket == self._latest:
                    await anyio.to_thread.run_sync(self.start().send, job)
                    self._busy = True
                while ticket == self._latest:
                    if message := await anyio.to_thread.run_sync(self._receive):
                        await report(message)
                        if not self._busy:
                            return
                await report({"cancelled": True})
            except (EOFError, OSError):
                self.stop()
                crash = {"error": "The analysis stopped unexpectedly. It may have run out of memory."}
                await report(crash if ticket == self._latest else {"cancelled": True})
            finally:
                with anyio.CancelScope(shield=True):
                    await self._settle()

    def _receive(self) -> dict[str, Any] | None:
        """Return the next message, or None if none comes soon. Cancelling waits for this, so none is half read."""
        if self._pipe is None or not self._pipe.poll(_POLL_SECONDS):
            return None
        message: dict[str, Any] = self._pipe.recv()
        self._ready = True
        self._busy = not message.keys() & {"result", "error", "cancelled"}
        return message

    async def _settle(self) -> None:
        """Bring a cancelled job to its end, by asking and then by force."""
        if not self._busy or self._pipe is None:
            return
        try:
            await anyio.to_thread.run_sync(self._pipe.send, None)
            for done, seconds in ((lambda: self._ready, _START_SECONDS), (lambda: not self._busy, _GRACE_SECONDS)):
                deadline = time.monotonic() + seconds
                while not done() and time.monotonic() < deadline:
                    await anyio.to_thread.run_sync(self._receive)
        except (EOFError, OSError):
            pass
        if self._busy:
            self.stop()


def favour_quick_answers() -> None:
    """Tune a process that is the editor's own. Each edit makes a whole model anew, which sets off the collector."""
    gc.freeze()
    gc.set_threshold(50_000)
    # While one thread lays out a drawing, each hop of a job's messages waits this long for its turn.
    sys.setswitchinterval(0.001)


def _serve(pipe: Connection) -> None:
    """The worker's life. None on the pipe cancels the job that was sent before it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_die_with_server, daemon=True).start()

    def progress(state: dict[str, Any]) -> None:
        if pipe.poll():
            raise _Cancelled
        pipe.send({"progress": state})

    try:
        favour_quick_answers()
        while True:
            if (job := pipe.recv()) is not None:
                pipe.send(_outcome(job, progress))
    except (EOFError, OSError):
        return


def _outcome(job: Job, progress: Progress) -> dict[str, Any]:
    try:
        progress({})
        return {"result": job(progress)}
    except _Cancelled:
        return {"cancelled": True}
    except FtreeError as error:
        return {"error": str(error)}
    except Exception as error:
        traceback.print_exc()
        return {"error": f"ftree has a bug here ({error!r}). Your model is safe, and the terminal shows the details."}


def _die_with_server() -> None:
    if server := multiprocessing.parent_process():
        server.join()
        os._exit(1)
