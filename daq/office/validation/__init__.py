"""The record that shows an auditor that this installation calculates and captures rightly."""
