"""Slow, obvious versions of the methods, written straight from their formulas."""
