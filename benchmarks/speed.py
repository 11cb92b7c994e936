"""`make bench`: Daycast and its peers on the same model and data, in one run. Answers must agree to be timed.

Every case runs in a process of its own, on one thread.
"""

import argparse
import importlib
import json
import os
import sys
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

# name: (module in cases/, the least ratio wanted)
CASES = {
    "loglike_ads_2007": ("kernel", 15),
    "loglike_ads": ("kernel", 15),
    "loglike_evans": ("kernel", 15),
    "smooth_ads": ("kernel", 10),
    "fit_mm_factor": ("mariano_murasawa", 30),
    "fit_mm_var": ("mariano_murasawa", 30),
    "fit_em": ("bridge", 5),
    "news_release": ("bridge", 20),
    "news_revision": ("bridge", 100),
    "latest_http": ("http", 0.7),
}
PARTS = {"fit_em": ("fit_em_25", "fit_em_127")}
_ROUNDS, _SECONDS = 7, 3.0  # a side is timed again until it has had either


def _timed(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _traced(work):
    """The result, and the most memory in MB that the call held at once."""
    tracemalloc.start()
    try:
        return work(), tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def measure(module, name):
    """The best time of each side, taken in turns, and their peak memory."""
    case = getattr(importlib.import_module(f"benchmarks.cases.{module}"), name)()
    if len(case) == 2:  # a case of servers, which times itself
        return {"ours_s": case[0], "peer_s": case[1]}
    ours, peer, agree = case
    ours()  # loads the compiled kernel
    (answer, ours_mb), (peer_answer, peer_mb) = _traced(ours), _traced(peer)
    agree(answer, peer_answer)
    times = ([], [])
    for _ in range(_ROUNDS):
        for work, taken in zip((ours, peer), times, strict=True):
            if sum(taken) < _SECONDS:
                taken.append(_timed(work))
    return {"ours_s": min(times[0]), "peer_s": min(times[1]), "ours_mb": ours_mb, "peer_mb": peer_mb}


def _ratio(figures):
    return figures["peer_s"] / figures["ours_s"]


def _line(name, figures, wanted):
    memory = "".join(f"{figures[side]:9.1f}" if side in figures else " " * 9 for side in ("ours_mb", "peer_mb"))
    verdict = "met" if _ratio(figures) >= wanted else "MISSED"
    times = f"{1e3 * figures['ours_s']:11.3f}{1e3 * figures['peer_s']:12.3f}"
    return f"{name:18}{times}{_ratio(figures):9.2f}{memory}  {wanted}x {verdict}"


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

    print(f"{'case':18}{'ours ms':>11}{'peer ms':>12}{'ratio':>9}{'ours MB':>9}{'peer MB':>9}  target")
    results = {}
    for name in arguments.cases or CASES:
        (module, wanted), parts = CASES[name], []
        for part in PARTS.get(name, (name,)):
            with ProcessPoolExecutor(1, get_context("spawn")) as process:
                parts.append(process.submit(measure, module, part).result())
            print(_line(part, parts[-1], wanted), flush=True)
        worst = min(parts, key=_ratio)  # a case of several parts is as good as its worst
        results[name] = {side: worst[side] for side in ("ours_s", "peer_s")}
    if arguments.json:
        arguments.json.write_text(json.dumps(results, indent=2) + "\n")


if __name__ == "__main__":
    main()
