"""Verdicts, bounds, comparison and planning."""
