"""`make bench`: Daycast and its peers on the same model and data, in one run. Answers must agree to be timed.

A case is a function in `cases/` that returns a `Comparison` for each peer, or else measures itself. Each runs in a
process of its own, on one thread, and is timed in processor time.
"""

import argparse
import gc
import importlib
import json
import os
import sys
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

# name: (module in cases/, the least ratio wanted, if any)
CASES = {
    "loglike_ads_2007": ("kernel", 30),
    "loglike_ads": ("kernel", 30),
    "loglike_evans": ("kernel", 30),
    "smooth_ads": ("kernel", 10),
    "fit_mm_factor": ("mariano_murasawa", 50),
    "fit_mm_var": ("mariano_murasawa", 50),
    "fit_mm_factor_se": ("mariano_murasawa", None),
    "fit_mm_var_se": ("mariano_murasawa", None),
    "fit_em": ("bridge", 20),
    "step_wide": ("bridge", 1 / 12),
    "fit_ads_2007": ("jobs", 3),
    "first_advance": ("jobs", 2),
    "news_release": ("bridge", 20),
    "news_revision": ("bridge", 100),
    "latest_http": ("http", 0.7),
    "import_us": ("storage", 1 / 3.5),
    "import_wide": ("storage", 3),
    "growth_us_gdp": ("storage", 2.2),  # 1.5 MB, against the 3.3 of the release
}
PARTS = {"fit_em": ("fit_em_25", "fit_em_127")}
_ROUNDS, _SECONDS = 7, 3.0  # a side is timed again until it has had either
_TURN_SECONDS = 0.25


def _turn(work):
    """The time of each call. A quick one is repeated, since the first finds the caches full of the other side."""
    times = []
    while sum(times) < _TURN_SECONDS:
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return times


def _traced(work):
    """The result, and the most memory in MB that the call held at once."""
    tracemalloc.start()
    try:
        return work(), tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def measure(module, name):
    """For each peer, the best time of either side and their peak memory."""
    case = getattr(importlib.import_module(f"benchmarks.cases.{module}"), name)()
    if isinstance(case, dict):  # a case of commands, which measures itself
        return [case]
    if isinstance(case, tuple):  # a case of servers, which times itself
        return [{"peer": "bare FastAPI", "ours_s": case[0], "peer_s": case[1]}]
    case[0].ours()  # loads the compiled kernel
    gc.freeze()  # as the server does, or either side would pay for collections that walk every loaded module
    return [figures for comparison in case for figures in _compared(*comparison)]


def _compared(name, ours, peer, agree, further):
    works = [peer, ours, *([further] if further else [])]
    answers, sizes = zip(*map(_traced, works), strict=True)
    for answer in answers[1:]:
        agree(answer, answers[0])
    times = [[] for _ in works]
    for _ in range(_ROUNDS):
        for work, taken in zip(works, times, strict=True):
            if sum(taken) < _SECONDS:
                taken.extend(_turn(work))
    theirs = {"peer": name, "peer_s": min(times[0]), "peer_mb": sizes[0]}
    return [theirs | {"ours_s": min(times[k]), "ours_mb": sizes[k], "further": k > 1} for k in range(1, len(works))]


def _ratio(figures):
    """Of the times, or for a case that has none, of the sizes."""
    unit = "s" if "ours_s" in figures else "mb"
    return figures[f"peer_{unit}"] / figures[f"ours_{unit}"]


def _line(name, figures, wanted):
    memory = "".join(f"{figures[side]:9.1f}" if side in figures else " " * 9 for side in ("ours_mb", "peer_mb"))
    if figures.get("further"):
        verdict = "none: ours goes on to its own maximum"
    else:
        verdict = "none" if wanted is None else f"{wanted:.3g}x {'met' if _ratio(figures) >= wanted else 'MISSED'}"
    times = f"{1e3 * figures['ours_s']:9.3f}{1e3 * figures['peer_s']:11.3f}" if "ours_s" in figures else " " * 20
    return f"{name:18}{figures['peer']:13}{times}{_ratio(figures):8.3f}{memory}  {verdict}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"by default all: {', '.join(CASES)}")
    parser.add_argument("--json", type=Path, help="also write {case: {ours_s, peer_s}} to this file")
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(CASES):
        parser.error(f"there is no case {', '.join(sorted(unknown))}")
    os.environ |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    from tests.realdata import DATA

    if not DATA.is_dir():
        sys.exit("The benchmarks need the real data: set DAYCAST_TEST_DATA to their folder.")

    print(f"{'case':18}{'peer':13}{'ours ms':>9}{'peer ms':>11}{'ratio':>8}{'ours MB':>9}{'peer MB':>9}  target")
    results = {}
    for name in arguments.cases or CASES:
        (module, wanted), parts = CASES[name], []
        for part in PARTS.get(name, (name,)):
            with ProcessPoolExecutor(1, get_context("spawn")) as process:
                for figures in process.submit(measure, module, part).result():
                    parts.append(figures)
                    print(_line(part, figures, wanted), flush=True)
        # A case is as good as its worst part against its fastest peer.
        worst = min((figures for figures in parts if not figures.get("further")), key=_ratio)
        if "ours_s" in worst:
            results[name] = {side: worst[side] for side in ("ours_s", "peer_s")}
    if arguments.json:
        arguments.json.write_text(json.dumps(results, indent=2) + "\n")


if __name__ == "__main__":
    main()
