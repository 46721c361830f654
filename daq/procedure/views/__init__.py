"""What is shown of a test: its step, its summary, its items in the queue, and its forms."""
