"""Playing a trace against no cache, two ordinary caches and a coded one. `sweep.py` is the way in."""
