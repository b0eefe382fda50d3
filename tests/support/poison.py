"""Make one building of Delft kill the worker that models it, when a cluster preloads this."""

import os
import signal

VICTIM = "G0503.032e68f0093c49cce0532ee22091b28c"


def install():
    from ridgepole import roofs

    def reconstruct(*arguments, id="", **options):
        if id == VICTIM:
            os.kill(os.getpid(), signal.SIGKILL)
        return original(*arguments, id=id, **options)

    original = roofs.reconstruct
    roofs.reconstruct = reconstruct
