"""Reading a balance, for as long as the laboratory is open."""
