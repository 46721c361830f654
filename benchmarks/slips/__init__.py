"""A random technician who works the page and makes slips, and an oracle that reads the journal."""
