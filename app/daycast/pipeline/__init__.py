"""Declare, ingest, fit and advance: the only code that writes."""
