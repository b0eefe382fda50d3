"""A real PostgreSQL server on loopback."""

import os
import shutil
import signal
import subprocess
import tempfile
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from tests.support.processes import Program, free_ports
from tests.support.reference import require

USER, PASSWORD = "ridgepole", "pg-secret-5x8w"


@contextmanager
def postgres_server():
    """Gives a function that makes an empty database and returns its URL."""
    import psycopg

    initdb = shutil.which("initdb") or max(
        Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None
    )
    require(initdb, "PostgreSQL is not installed")
    user = {"user": "nobody"} if os.geteuid() == 0 else {}  # it refuses to run as root
    (port,) = free_ports(1)
    address = f"postgresql://{USER}:{PASSWORD}@127.0.0.1:{port}"

    def answers():
        with suppress(psycopg.OperationalError), psycopg.connect(f"{address}/postgres"):
            return True

    def create(name=None):
        name = name or f"test_{uuid.uuid4().hex}"
        with psycopg.connect(f"{address}/postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return f"{address}/{name}"

    with tempfile.TemporaryDirectory(prefix="ridgepole-postgres-") as name:
        folder = Path(name)
        (folder / "password").write_text(PASSWORD)
        if user:
            shutil.chown(folder, "nobody")
        login = ["-U", USER, "--pwfile=password", "--auth=scram-sha-256"]
        command = [initdb, "data", *login, "--no-sync", "--no-locale", "--encoding=UTF8"]
        subprocess.run(command, check=True, capture_output=True, cwd=folder, **user)
        command = [Path(initdb).with_name("postgres"), "-D", "data", "-h", "127.0.0.1", "-p", port]
        server = Program([*command, "-k", "", "-F"], folder / "log", cwd=folder, **user)
        try:
            server.wait_for(answers, "PostgreSQL", pause=0.1)
            yield create
        finally:
            server.process.send_signal(signal.SIGQUIT)
            server.process.wait()


@pytest.fixture(scope="session")
def postgres():
    """`postgres()` is the URL of a new, empty database."""
    with postgres_server() as create:
        yield create
