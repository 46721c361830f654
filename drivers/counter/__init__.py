"""Polling a compactor's counters over Modbus TCP or RTU."""
