"""Alembic's entry point. `database.connect` runs it, and hands over the connection."""

from alembic import context

if hasattr(context, "config"):  # not when merely imported
    context.configure(
        connection=context.config.attributes["connection"],
        version_table="ridgepole_version",
        render_as_batch=True,
    )
    with context.begin_transaction():
        context.run_migrations()
