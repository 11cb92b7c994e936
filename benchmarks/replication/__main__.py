"""`make replicate`: run every replication, and write docs/replication.md and the families' plots."""

import importlib
import sys
from pathlib import Path

from threadpoolctl import threadpool_limits

from tests.realdata import DATA

DOCS = Path(__file__).resolve().parents[2] / "docs"
FAMILIES = {
    "evans": "Evans (2005)",
    "ads": "Aruoba, Diebold and Scotti (2007)",
    "crea": "CREA (2024)",
    "mariano_murasawa": "Mariano and Murasawa (2004)",
    "proietti_moauro": "Proietti and Moauro (2006)",
}
OPENING = """# Replication

Each paper's model beside a published figure, an independent computation or a simulated truth. `make replicate`
writes this page and the plots of the family pages, from the [real data](contributing.md#real-data).
"""


def main():
    if not DATA.is_dir():
        sys.exit("The replications need the real data: set DAYCAST_TEST_DATA to their folder.")
    page = [OPENING]
    for name, title in FAMILIES.items():
        print(title, flush=True)
        module = importlib.import_module(f"benchmarks.replication.{name}")
        with threadpool_limits(1):
            rows = [("What", "Reference", "Daycast"), ("---",) * 3, *module.results()]
            module.plot(DOCS / "img")
        page.append(f"## [{title}](models/{name.replace('_', '-')}.md)\n")
        page.append("".join(f"| {' | '.join(row)} |\n" for row in rows))
        if notes := getattr(module, "NOTES", "").strip():
            page.append(notes + "\n")
    (DOCS / "replication.md").write_text("\n".join(page))
    print("Wrote docs/replication.md")


if __name__ == "__main__":
    main()
