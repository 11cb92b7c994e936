"""Record what kind of unit a parameter version serves."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("parameter_versions", sa.Column("is_percent", sa.Boolean, nullable=False, server_default=sa.false()))
    op.execute("UPDATE parameter_versions SET is_percent = true WHERE unit LIKE 'percent%'")
