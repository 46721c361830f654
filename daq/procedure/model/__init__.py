"""What a test is: its equipment, its events, its commands, and the state that they fold to."""
