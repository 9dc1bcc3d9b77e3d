"""Files in and out: opening, band metadata, validity, tiles and writing."""
