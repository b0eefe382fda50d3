"""A process with no geometry, for testing the runner: it squares numbers, and misbehaves on cue."""

import os
import signal
import time
from functools import partial
from pathlib import Path
from typing import Annotated

from ridgepole.errors import InputError
from ridgepole.options.base import ARGUMENT, INPUT, Options
from ridgepole.service.processes import Process


class ToyOptions(Options):
    """`cues` is a folder. A file `kill-3` in it makes every task that holds 3 kill its worker."""

    numbers: Annotated[str, INPUT, ARGUMENT]
    cues: str
    power: int = 2


def square(options, numbers):
    cues = Path(options.cues)
    with (cues / "log").open("a") as log:
        print(os.getpid(), *numbers, file=log)
    for number in numbers:
        while (cues / f"hold-{number}").exists():
            time.sleep(0.02)
        if (cues / f"kill-{number}").exists():
            os.kill(os.getpid(), signal.SIGKILL)
        if (cues / f"bug-{number}").exists():
            raise ZeroDivisionError("a bug")
        if (cues / f"bad-{number}").exists():
            raise InputError(f"{number} is bad")
    return [number**options.power for number in numbers]


def write(out, squares):
    out.put("squares.txt", " ".join(map(str, squares)).encode())


def run(options, context):
    numbers = [int(word) for word in Path(options.numbers).read_text().split()]
    parts = context.map(
        "square",
        partial(square, options),
        [tuple(numbers[at : at + 4]) for at in range(0, len(numbers), 4)],
        narrow=lambda item: [item[: len(item) // 2], item[len(item) // 2 :]] if item[1:] else [],
        failed=lambda item, error: context.incomplete(str(item), str(error), [str(item[0] // 4)]),
        tile=lambda item: str(item[0] // 4),
        counts=lambda result: {"ok": len(result)},
    )
    squares = [value for part in parts for value in part]
    context.map("write", partial(write, context.out), [squares])
    return {"counts": {"ok": len(squares)}}


TOY = Process("toy", "toy", "Square numbers", ToyOptions, run)
