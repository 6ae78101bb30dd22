"""Schemes that are made from other schemes."""
