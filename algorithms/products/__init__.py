"""Sensor products and containers that QGIS cannot open as a cube, one to a file."""
