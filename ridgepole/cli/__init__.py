"""The `ridgepole` command: one subcommand per process, and one per module here with a `command`."""

import atexit
import gc
import os
import signal
import sys
import threading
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


def script() -> NoReturn:
    """The installed command. After a success it spares Python a tenth of a second of tidying."""
    try:
        main()
    except SystemExit as end:
        working = [thread for thread in threading.enumerate() if not thread.daemon]
        if end.code or len(working) > 1:
            raise
        atexit._run_exitfuncs()
        try:
            for stream in filter(None, (sys.stdout, sys.stderr)):
                stream.flush()
        except (OSError, ValueError):
            raise end from None  # Python reports that in its usual way
        os._exit(0)


def _run() -> None:
    from ridgepole.cli.app import create_app

    create_app()(prog_name="ridgepole")
