"""A detector over many scenes: finding them, running each, remembering what is done, and ranking across them."""
