"""The tables of the job store, and the connection to SQLite or PostgreSQL."""

from pathlib import Path
from typing import Any

import sqlalchemy as sa

from ridgepole.errors import InputError, StorageError

_MIGRATION_LOCK = 0x52494447

metadata = sa.MetaData()

# Times are seconds since 1970, which both databases compare and subtract alike.
jobs = sa.Table(
    "jobs",
    metadata,
    sa.Column("number", sa.Integer, primary_key=True),
    sa.Column("id", sa.String(36), nullable=False, unique=True),
    sa.Column("process", sa.String(100), nullable=False),
    sa.Column("status", sa.String(16), nullable=False, index=True),
    sa.Column("inputs", sa.JSON, nullable=False),
    sa.Column("state", sa.JSON, nullable=False),
    sa.Column("idempotency_key", sa.String(64), unique=True),
    sa.Column("created", sa.Double, nullable=False),
    sa.Column("updated", sa.Double, nullable=False),
    sa.Column("started", sa.Double),
    sa.Column("finished", sa.Double),
    sa.Column("attempts", sa.Integer, nullable=False),
    sa.Column("owner", sa.String(200), index=True),
    sa.Column("revision", sa.BigInteger, nullable=False),
    sa.Column("sweep_at", sa.Double, index=True),
)

tiles = sa.Table(
    "tiles",
    metadata,
    sa.Column("job", sa.String(36), sa.ForeignKey("jobs.id"), primary_key=True),
    sa.Column("key", sa.String(200), primary_key=True),
    sa.Column("revision", sa.BigInteger, nullable=False),
    sa.Column("tile", sa.JSON, nullable=False),
)


def connect(url: str) -> sa.Engine:
    """An engine on a database whose schema is up to date."""
    engine = _engine(url)
    try:
        _migrate(engine)
    except sa.exc.DBAPIError as error:
        cause = str(error.orig).strip().splitlines()[0]
        place = engine.url.set(query={}).render_as_string()  # which hides the password
        raise StorageError(f"cannot open the database {place}: {cause}") from None
    return engine


def _engine(text: str) -> sa.Engine:
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        url = sa.URL.create("")
    if url.get_backend_name() in ("postgres", "postgresql") and "@" not in (url.host or ""):
        try:
            return sa.create_engine(
                url.set(drivername="postgresql+psycopg"),
                pool_pre_ping=True,
                hide_parameters=True,
                connect_args={"connect_timeout": 5, "tcp_user_timeout": 15_000},
            )
        except ImportError:
            raise InputError("PostgreSQL needs Ridgepole's `postgres` extra installed") from None
    if url.get_backend_name() != "sqlite" or url.database in (None, "", ":memory:"):
        raise InputError(
            "the database URL should be postgresql://USER:PASSWORD@HOST/NAME, with special "
            "characters percent-encoded, or sqlite:///PATH"
        )
    engine = sa.create_engine(url, hide_parameters=True, connect_args={"timeout": 30})

    @sa.event.listens_for(engine, "connect")
    def let_readers_pass_a_writer(connection: Any, _: Any) -> None:
        connection.execute("PRAGMA journal_mode=WAL")

    return engine


def _migrate(engine: sa.Engine) -> None:
    """Servers that start together take turns."""
    from alembic import command
    from alembic.config import Config
    from alembic.util import CommandError

    config = Config()
    folder = str(Path(__file__).with_name("migrations"))
    config.set_main_option("script_location", folder.replace("%", "%%"))
    with engine.begin() as connection:
        if engine.dialect.name == "sqlite":
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        else:
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
        config.attributes["connection"] = connection
        try:
            command.upgrade(config, "head")
        except CommandError as error:
            raise StorageError(f"the database is from a newer Ridgepole: {error}") from None
