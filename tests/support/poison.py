"""Make one building of Delft kill the worker that models it, when a cluster preloads this."""

import os
import signal

VICTIM = "G0503.032e68f0093c49cce0532ee22091b28c"


def install():
    from ridgepole import roofs

    def reconstruct_all(sites, **settings):
        if any(site.id == VICTIM for site in sites):
            os.kill(os.getpid(), signal.SIGKILL)
        return original(sites, **settings)

    original = roofs.reconstruct_all
    roofs.reconstruct_all = reconstruct_all
