"""Start a module's `main` as a child process, with pipes to and from it."""

import gc
import importlib
import os
import pkgutil
import signal
import subprocess
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import NoReturn

_ONE_THREAD = {
    f"{library}_NUM_THREADS": "1"
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON", "OPENCV_FOR")
}


def start_module(name: str, *arguments: str) -> "subprocess.Popen[bytes]":
    """Run a module in a new interpreter that finds the same packages."""
    path = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    return subprocess.Popen(
        [sys.executable, "-P", "-m", name, *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | _ONE_THREAD | path,
        start_new_session=True,  # Ctrl-C is for the caller, which then ends its children
    )


class ForkedModule:
    """As `start_module`, but in a copy of this process, so that both import the `shared` once.

    Of a "module:function" among them, the function is also called.
    Only a process that has no threads and no state of a user's may do this: the command's own.
    """

    def __init__(self, name: str, *arguments: str, shared: Iterable[str]) -> None:
        os.environ.update(_ONE_THREAD)
        gc.disable()  # imports make many objects and no garbage
        for entry in (name, *shared):
            with suppress(Exception):  # whoever needs it will meet the error, and report it
                if callable(found := pkgutil.resolve_name(entry)):
                    found()
        gc.freeze()
        gc.enable()
        (its_input, our_output), (our_input, its_output) = os.pipe(), os.pipe()
        self.pid = os.fork()
        if self.pid == 0:
            os.close(our_input)
            os.close(our_output)
            _become(name, arguments, its_input, its_output)
        os.close(its_input)
        os.close(its_output)
        self.stdin, self.stdout = os.fdopen(our_output, "wb", 0), os.fdopen(our_input, "rb")
        self._code: int | None = None

    def poll(self) -> int | None:
        return self._reaped(os.WNOHANG)

    def wait(self) -> int | None:
        return self._reaped(0)

    def kill(self) -> None:
        if self.poll() is None:
            os.kill(self.pid, signal.SIGKILL)

    def communicate(self, line: bytes, timeout: float) -> None:
        """Send a last line, and give the child some time to end."""
        deadline = time.monotonic() + timeout
        with self.stdout:
            with suppress(BrokenPipeError), self.stdin:
                self.stdin.write(line)
            while self.poll() is None and time.monotonic() < deadline:
                time.sleep(0.002)

    def _reaped(self, options: int) -> int | None:
        if self._code is None:
            try:
                pid, status = os.waitpid(self.pid, options)
            except ChildProcessError:  # a caller that ignores SIGCHLD has it reaped for us
                pid, status = self.pid, 0
            self._code = status if pid else None
        return self._code


Child = subprocess.Popen[bytes] | ForkedModule


def _become(name: str, arguments: Iterable[str], stdin: int, stdout: int) -> NoReturn:
    try:
        os.setsid()
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        for pipe, standard in ((stdin, 0), (stdout, 1)):
            if pipe != standard:  # they are one if the command was started with that one closed
                os.dup2(pipe, standard)
                os.close(pipe)
        sys.stdout = open(1, "w", closefd=False)  # noqa: SIM115
        importlib.import_module(name).main(*arguments)
    finally:
        os._exit(1)
