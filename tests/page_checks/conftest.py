collect_ignore = ["build", "node_modules"]
