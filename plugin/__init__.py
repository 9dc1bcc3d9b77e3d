"""Everything that imports QGIS, and no arithmetic. The core is imported only when an algorithm runs."""
