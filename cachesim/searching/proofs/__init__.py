"""Asking a SAT solver whether an array exists."""
