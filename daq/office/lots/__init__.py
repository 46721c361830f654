"""Lots: which tests count, the verdict, and what a signatory does to one."""
