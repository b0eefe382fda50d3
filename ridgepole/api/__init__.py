"""The REST API, after OGC API - Processes - Part 1: Core 1.0, and the dashboard."""
