"""`ridgepole serve`."""

from typing import Annotated

from typer import Option


def command(
    host: Annotated[
        str | None,
        Option(metavar="H", help="Any but loopback needs RIDGEPOLE_API_KEY.  [default: 127.0.0.1]"),
    ] = None,
    port: Annotated[int | None, Option(metavar="P", help="0 picks one.  [default: 8000]")] = None,
    data: Annotated[
        str | None,
        Option(metavar="DIR_OR_URL", help="For uploads and results.  [default: ridgepole-data]"),
    ] = None,
    allow: Annotated[
        list[str] | None,
        Option(metavar="DIR_OR_URL", help="A place that jobs may read from. May be repeated."),
    ] = None,
    workers: Annotated[
        int | None, Option(metavar="N", help="Local worker processes. By default, one per core.")
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="URL", help="Use this Dask scheduler, not a local cluster.")
    ] = None,
) -> None:
    """Serve the REST API and the dashboard.

    Each flag can also be set as RIDGEPOLE_<NAME>, as can DATABASE_URL, API_KEY and the limits.
    """
    from ridgepole.api.server import serve
    from ridgepole.api.settings import Settings

    flags = {"host": host, "port": port, "data": data, "allow": allow or None}
    flags |= {"workers": workers, "scheduler": scheduler}
    serve(Settings.load({name: value for name, value in flags.items() if value is not None}))
