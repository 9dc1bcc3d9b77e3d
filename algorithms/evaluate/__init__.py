"""Scores to decisions and figures: thresholds, objects and accuracy."""
