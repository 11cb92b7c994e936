"""What runs by itself: polling the sources, keeping the models up to date, and sending webhooks."""

from daycast.scheduler.service import Scheduler

__all__ = ["Scheduler"]
