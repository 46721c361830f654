"""Run a simulated laboratory through kills and outages, then hold the record against the truth."""
