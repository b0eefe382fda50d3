"""Make one building of Delft kill the worker that models it. Give `install` to a cluster's preload."""

import os
import signal

VICTIM = "G0503.032e68f0093c49cce0532ee22091b28c"


def install():
    from ridgepole import roofs
    from ridgepole.workers import build

    def reconstruct(*arguments, id="", **options):
        if id == VICTIM:
            os.kill(os.getpid(), signal.SIGKILL)
        return original(*arguments, id=id, **options)

    original = roofs.reconstruct
    roofs.reconstruct = build.reconstruct = reconstruct
