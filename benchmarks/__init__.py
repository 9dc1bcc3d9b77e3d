"""Measurements of accuracy, speed and memory: `make bench`."""
