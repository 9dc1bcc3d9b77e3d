#!/bin/bash
# qgis_process, without a display and with the distribution's Python: QGIS embeds the first python3 on PATH.
export PATH=/usr/bin:/bin:$PATH QT_QPA_PLATFORM=offscreen QT_LOGGING_RULES=default.warning=false
export PYTHONWARNINGS=${PYTHONWARNINGS:-ignore:setapi} # QGIS 3.22's own, on every start
# Debian 12's wrapper passes an option that its own binary does not know.
exec "$(command -v qgis_process.bin || echo qgis_process)" "$@"
