"""Worksheets in files, as people save them."""
