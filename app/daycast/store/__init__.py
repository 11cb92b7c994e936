"""Tables, typed rows and all the SQL. SQLite and PostgreSQL run the same code; `database` alone knows the difference.

Functions take a connection from `Database.read` or `Database.write`, so the caller decides what one transaction holds.
"""
