"""Compare a map with a survey. Arrays and polygons in, dataclasses out, in metres."""
