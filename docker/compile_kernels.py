"""Fills the cache of compiled kernels, by fitting and advancing the demo's models in a scratch database."""

from contextlib import closing
from datetime import date
from tempfile import TemporaryDirectory

from daycast.demo import build_demo
from daycast.store.database import Database

with TemporaryDirectory() as folder, closing(Database.open(f"sqlite:///{folder}/scratch.db")) as database:
    build_demo(database, date(2020, 1, 1))
