"""Schemes that are made from numbers: one file a family."""
