"""Fitting, advancing and verifying models. It writes parameter versions, estimates and news."""
