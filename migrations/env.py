"""Alembic runs on the connection, and inside the transaction, that `daycast.store.schema` hands it."""

from alembic import context

from daycast.store.tables import metadata

context.configure(connection=context.config.attributes["connection"], target_metadata=metadata, render_as_batch=True)
context.run_migrations()
