"""Figures to self-contained HTML."""
