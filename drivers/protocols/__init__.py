"""What balances' and counters' bytes mean. Nothing here reads or writes a line."""
