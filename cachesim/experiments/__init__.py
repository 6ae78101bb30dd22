"""Demand models, trials, result tables and benchmarks."""
