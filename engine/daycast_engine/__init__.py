"""The mathematics of Daycast: no database, clock, network or web."""
