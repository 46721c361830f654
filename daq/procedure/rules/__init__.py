"""What an input does to a test: the events that follow, or why it is refused."""
