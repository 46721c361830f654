"""Files that people send and receive: their own sheets in, exports and reports out."""
