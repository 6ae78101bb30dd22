"""The speed and memory targets, each as a ratio within one run. `python -m benchmarks` runs them."""
