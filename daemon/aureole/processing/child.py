"""A child process that calls functions for its parent: the worker's lanes, the export, `--jobs`.

The two exchange pickles on the child's standard input and output. The child ends when its input
closes, so it never outlives its parent. It has a process group of its own, which leaves Ctrl-C to
the parent, and pipes of its own, unlike the standard pools' processes, so it is safe to kill.
"""

import asyncio
import os
import pickle
import signal
import struct
import subprocess
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any, TypeVar

from aureole.processing.heap import HeapTrimmer

R = TypeVar("R")

_COMMAND = (sys.executable, "-P", "-m", __name__)
_LENGTH = struct.Struct("!Q")
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)


class Child:
    """For an event loop. A call raises what its function does, or else EOFError or OSError if the
    process died. After such a death, or a call that was cancelled, `close` it."""

    def __init__(self, niceness: int = 0) -> None:
        self._niceness = niceness
        self._process: asyncio.subprocess.Process | None = None

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    @property
    def alive(self) -> bool:
        return self._process is not None and self._process.returncode is None

    async def start(self) -> None:
        """Does nothing if the process is alive."""
        if not self.alive:
            await self.close()
            self._process = await asyncio.create_subprocess_exec(
                *_COMMAND,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={**_ONE_THREAD, **os.environ},
                process_group=0,
            )
            await self.call(_settle, self._niceness, sys.path)

    async def call(self, function: Callable[..., R], *arguments: object) -> R:
        assert self._process
        requests, replies = self._process.stdin, self._process.stdout
        assert requests
        assert replies
        requests.write(_frame((function, arguments)))
        await requests.drain()
        (length,) = _LENGTH.unpack(await replies.readexactly(_LENGTH.size))
        result: R = _result(await replies.readexactly(length))
        return result

    async def close(self, grace_s: float = 0.0) -> int | None:
        """Returns the exit status. With `grace_s`, it is asked to end before it is killed."""
        if (process := self._process) is None:
            return None
        if grace_s:
            with suppress(ProcessLookupError, TimeoutError):
                process.terminate()
                async with asyncio.timeout(grace_s):
                    await process.wait()
        with suppress(ProcessLookupError):
            process.kill()
        await process.communicate(b"")
        self._process = None
        return process.returncode


@contextmanager
def blocking_child() -> Iterator[Callable[..., Any]]:
    """Gives a function like `Child.call`, for one thread at a time. Leaving kills the process."""
    process = subprocess.Popen(
        _COMMAND,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**os.environ, **_ONE_THREAD},
        process_group=0,
    )
    requests, replies, settled = process.stdin, process.stdout, False

    def call(function: Callable[..., Any], *arguments: object) -> Any:
        nonlocal settled
        assert requests
        assert replies
        if not settled:  # not at the start, so that several children load at once
            settled = True
            call(_settle, 0, sys.path)
        try:
            requests.write(_frame((function, arguments)))
            requests.flush()
            reply = _read_frame(replies)
        except (OSError, ValueError):  # the second is of a pipe that has been closed
            raise EOFError from None
        return _result(reply)

    try:
        yield call
    finally:
        process.kill()
        with suppress(BrokenPipeError), process:
            process.wait()


def _frame(value: object) -> bytes:
    body = pickle.dumps(value)
    return _LENGTH.pack(len(body)) + body


def _read_frame(stream: IO[bytes]) -> bytes:
    if len(header := stream.read(_LENGTH.size)) == _LENGTH.size:
        (length,) = _LENGTH.unpack(header)
        if len(body := stream.read(length)) == length:
            return body
    raise EOFError


def _result(reply: bytes) -> Any:
    result, error = pickle.loads(reply)
    if error is not None:
        raise error
    return result


def _settle(niceness: int, parent_path: list[str]) -> None:
    os.nice(niceness)
    sys.path += [folder for folder in parent_path if folder not in sys.path]


def _serve() -> None:
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # the parent is gone: end quietly
    replies = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # a stray print must not reach the pipe
    heap = HeapTrimmer()
    with suppress(EOFError):
        while True:
            function, arguments = pickle.loads(_read_frame(sys.stdin.buffer))
            try:
                reply = _frame((function(*arguments), None))
            except Exception as error:
                error.add_note(traceback.format_exc())
                reply = _frame((None, error))
            replies.write(reply)
            replies.flush()
            heap.trim_if_due()


if __name__ == "__main__":
    _serve()
