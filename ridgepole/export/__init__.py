"""The output formats: one module each, listed in `formats`."""

from ridgepole.export.layout import Layout

__all__ = ["Layout"]
