"""Add how each region's recent warnings had turned out, as of each day."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.create_table(
        "warning_records",
        sa.Column("region", sa.Text(), nullable=False),
        sa.Column("model", sa.Text(), nullable=False),
        sa.Column("as_of", sa.Date(), nullable=False),
        sa.Column("since", sa.Date(), nullable=False),
        sa.Column("threshold", sa.Double(), nullable=False),
        sa.Column("right_days", sa.Integer(), nullable=False),
        sa.Column("wrong_days", sa.Integer(), nullable=False),
        sa.Column("waiting_days", sa.Integer(), nullable=False),
        sa.Column("unknown_days", sa.Integer(), nullable=False),
        sa.PrimaryKeyConstraint("region", "model", "as_of", name="pk_warning_records"),
    )
