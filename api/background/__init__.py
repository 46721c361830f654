"""Work that is done away from the bench: worker processes, dashboards and backups."""
