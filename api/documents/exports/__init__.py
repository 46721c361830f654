"""Tests as CSV, XLSX and AGS4. Each is written as it is read, in flat memory."""
