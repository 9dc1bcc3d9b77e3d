"""Scenes, files and runs that tests share."""
