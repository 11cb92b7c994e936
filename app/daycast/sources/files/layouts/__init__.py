"""The layouts that a table may have, one to a module.

Each module exports a `Layout` as `LAYOUT`, and is found without being listed anywhere. A layout imports no other:
what several need lives in the package above.
"""
