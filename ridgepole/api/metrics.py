"""Figures for Prometheus."""

import time
from collections.abc import Iterator
from contextlib import suppress

import sqlalchemy as sa
from prometheus_client import CollectorRegistry, Histogram, ProcessCollector
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ridgepole.service.jobs.store import JobStore, Selection

_METHODS = ("GET", "HEAD", "POST", "PUT", "DELETE")


def create_registry(store: JobStore) -> CollectorRegistry:
    registry = CollectorRegistry()
    ProcessCollector(registry=registry)
    registry.register(_Jobs(store))
    return registry


class Timer:
    """Times every request, by its route's pattern, so that the labels stay few."""

    def __init__(self, app: ASGIApp, registry: CollectorRegistry) -> None:
        self._app = app
        self._seconds = Histogram(
            "ridgepole_request_seconds",
            "Time until a response starts.",
            ["method", "route", "status"],
            registry=registry,
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started = time.perf_counter()

        async def timed(message: Message) -> None:
            if message["type"] == "http.response.start":
                method = scope["method"] if scope["method"] in _METHODS else "other"
                labels = method, getattr(scope.get("route"), "path", "other"), message["status"]
                self._seconds.labels(*labels).observe(time.perf_counter() - started)
            await send(message)

        await self._app(scope, receive, timed)


class _Jobs(Collector):
    def __init__(self, store: JobStore) -> None:
        self._store = store

    def collect(self) -> Iterator[GaugeMetricFamily]:
        with suppress(sa.exc.OperationalError):
            jobs = GaugeMetricFamily("ridgepole_jobs", "Jobs by status.", labels=["status"])
            for status, count in self._store.counts().items():
                jobs.add_metric([status], count)
            yield jobs
            running = self._store.select(Selection(statuses=["running"]), 1000)
            rate = sum(job.state.get("buildings_per_second") or 0 for job in running)
            yield GaugeMetricFamily(
                "ridgepole_buildings_per_second", "The pace of the running jobs.", rate
            )
