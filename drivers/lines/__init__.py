"""What every driver stands on: serial ports, a thread of its own, and transcripts."""
