"""The memory and processor time of whole trees of processes, and a figure printed beside its target."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil


def _with_descendants(roots: tuple[psutil.Process, ...]) -> list[psutil.Process]:
    return [one for root in roots for one in (root, *root.children(recursive=True))]


def megabytes(*roots: psutil.Process) -> float:
    """What these processes and their descendants hold now. A page that several of them map is counted once.

    A library's page that other programs map too is charged in part to those, so measure on an idle machine.
    """
    total = 0
    for process in _with_descendants(roots):
        with suppress(psutil.Error):
            total += process.memory_full_info().pss
    return total / 1e6


def processor_seconds(*roots: psutil.Process) -> float:
    """What these processes and their descendants have used so far, with those that have ended."""
    total = 0.0
    for process in _with_descendants(roots):
        with suppress(psutil.Error):
            total += sum(process.cpu_times()[:4])
    return total


@contextmanager
def sampling_memory(*roots: psutil.Process, seconds: float) -> Iterator[list[float]]:
    """A list that gains their `megabytes` every so many seconds, until the block ends."""
    samples, ended = [megabytes(*roots)], threading.Event()

    def sample() -> None:
        while not ended.wait(seconds):
            samples.append(megabytes(*roots))

    sampler = threading.Thread(target=sample)
    sampler.start()
    try:
        yield samples
    finally:
        ended.set()
        sampler.join()


def report(what: str, figure: float, most: float, unit: str) -> None:
    """One line, which says whether the figure is within its target."""
    print(f"{what}: {figure:.1f} {unit} (target {most:g}: {'met' if figure <= most else 'MISSED'})", flush=True)
