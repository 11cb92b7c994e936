"""Tables and queries. SQLite and PostgreSQL run the same code; `database` alone knows the difference."""
