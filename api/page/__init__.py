"""The page: one shell and some ES modules, which use the same API as anyone else."""
