"""Whole runs, from inputs to files, as QGIS and Python users start them."""
