"""The core: numpy, scipy, numba and GDAL, and never QGIS."""
