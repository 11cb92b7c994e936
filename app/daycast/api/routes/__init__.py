"""The routes, a module for each group. They parse, call a report or `ingest`, and reply."""
