"""Rivals in which each receiver has a cache of its own, and may keep any item that it overhears."""
