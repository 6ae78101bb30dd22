"""The tables and figures of Wang, Cheng, Wan and Caire, from cachesim's own formulas. Run `python -m paper`."""
