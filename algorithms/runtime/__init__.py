"""How work is run: tiles, threads, the memory budget, progress and cancelling."""
