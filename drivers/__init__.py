"""Bytes to readings: parsers with no I/O, under connections that own deadlines and reconnection."""
