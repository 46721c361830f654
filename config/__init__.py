"""The lab file: its model, its loader and the shipped example."""
