import pytest

from daycast.scheduler import long_work


@pytest.fixture
def fits_in_process(monkeypatch):
    """Spares a test the start of a process for each fit. Those that are about processes do without it."""
    monkeypatch.setattr(long_work.LongWork, "_in_process", lambda self, job: long_work._work(job))
