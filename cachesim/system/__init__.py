"""Algorithm 1 on bytes: library, placement, server, broadcast, decoder and the run that joins them."""
