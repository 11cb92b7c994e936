"""Importing this loads Daycast and its compiled filter.

Each command of the manual is forked from a process that has done so. A new interpreter for each would take minutes.
"""

from importlib import import_module

from daycast import notebook
from tests.manual.pages import DOCS

for module in ("daycast.api", "daycast.scheduler", "tests.manual.commands", "pytest"):
    import_module(module)

_data = notebook.read_vintages(DOCS / "examples" / "simulated-monthly.csv")
_data |= notebook.read_vintages(DOCS / "examples" / "simulated-quarterly.csv")
_model = {"family": "bridge", "target": "gdp", "indicators": ["jobs", "retail"]}
notebook.fit(_model, _data, "2025-11-01").news("2025-11-01", "2025-11-30")
