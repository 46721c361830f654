"""Setting an instrument up: learning a balance's format, and proving a counter."""
