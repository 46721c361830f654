"""What dashboards are given beyond the record: verdicts, summaries and metrics."""
