"""Processes for slow work, so that it takes no time from the bench and can be ended at once."""
