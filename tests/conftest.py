"""Settings for every test. Each module in tests/support is loaded as a plugin for its fixtures."""

import pkgutil
from pathlib import Path

from hypothesis import HealthCheck, settings

pytest_plugins = [
    f"tests.support.{module.name}"
    for module in pkgutil.iter_modules([str(Path(__file__).with_name("support"))])
]

# The same examples on every run, and no deadline: a first call may compile a kernel.
settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=25,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.register_profile("thorough", settings.get_profile("seeded"), max_examples=1000)
settings.load_profile("seeded")
