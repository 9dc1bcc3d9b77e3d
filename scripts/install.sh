#!/bin/bash
# Installs the built ZIP in QGIS's default profile, under $QGIS_CUSTOM_CONFIG_PATH if that is set, and enables it.
set -euo pipefail
scripts=$(dirname "$0")
home=${QGIS_CUSTOM_CONFIG_PATH:-${XDG_DATA_HOME:-$HOME/.local/share}/QGIS/QGIS3}
plugins=$home/profiles/default/python/plugins

zip=$(python3 "$scripts/build_zip.py")
mkdir -p "$plugins"
if [ -e "$plugins/oddband/.git" ]; then
    echo "$plugins/oddband is a git checkout, so it is left as it is. Move it away to install the ZIP." >&2
    exit 1
fi
rm -rf "$plugins/oddband"
python3 -m zipfile -e "$zip" "$plugins"
# Enabling exits 1 when the plugin is already enabled, so ask for an algorithm to know whether it worked.
"$scripts/qgis_process.sh" plugins enable oddband >/dev/null 2>&1 || true
"$scripts/qgis_process.sh" help oddband:rx >/dev/null
echo "Installed $(basename "$zip") in $plugins"
