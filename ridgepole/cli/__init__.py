"""The `ridgepole` command: one subcommand per process, and one per module here with a `command`."""

import gc
import os
import signal
import sys
from typing import NoReturn

from ridgepole.call_stack import with_room
from ridgepole.errors import IncompleteError, RidgepoleError

FAILED, INCOMPLETE, INTERRUPTED = 1, 3, 130


def main() -> NoReturn:
    gc.set_threshold(100_000, 20, 20)  # imports make many objects and no garbage
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # starting its threads takes longer
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # a file name must not break the message about it
            stream.reconfigure(errors="backslashreplace")
    try:
        with_room(_run)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except RidgepoleError as error:
        if os.environ.get("RIDGEPOLE_DEBUG"):
            raise
        print(f"error: {' '.join(str(error).splitlines())}", file=sys.stderr)
        sys.exit(INCOMPLETE if isinstance(error, IncompleteError) else FAILED)
    finally:
        gc.freeze()  # spares the interpreter a last collection on its way out
    sys.exit(0)


def _run() -> None:
    from ridgepole.cli.app import create_app

    create_app()(prog_name="ridgepole")
