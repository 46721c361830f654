"""The bench: pure procedures and rules, the journal, and the runner that joins them."""
