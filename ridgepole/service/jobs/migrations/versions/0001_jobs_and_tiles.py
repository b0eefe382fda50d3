"""Jobs and their tiles."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "jobs",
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
    op.create_table(
        "tiles",
        sa.Column("job", sa.String(36), sa.ForeignKey("jobs.id"), primary_key=True),
        sa.Column("key", sa.String(200), primary_key=True),
        sa.Column("revision", sa.BigInteger, nullable=False),
        sa.Column("tile", sa.JSON, nullable=False),
    )


def downgrade() -> None:
    op.drop_table("tiles")
    op.drop_table("jobs")
