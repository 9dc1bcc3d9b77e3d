#!/bin/bash
# Runs `make test` on QGIS 3.40 with numpy 2, in a Debian 13 chroot that it builds once (2.6 GB) at $CHROOT.
set -euo pipefail
checkout=$(realpath "$(dirname "$0")/..")
export CHROOT=${CHROOT:-/var/tmp/oddband-trixie} ODDBAND_DATA=${ODDBAND_DATA:-$checkout/../shared}

if [ "$(id -u)" != 0 ]; then
    echo "A chroot needs root, so this goes on with sudo."
    exec sudo --preserve-env=CHROOT,MIRROR,ODDBAND_DATA,TESTS "$0"
fi

if [ ! -x "$CHROOT/usr/bin/apt-get" ]; then
    command -v debootstrap >/dev/null || { apt-get update -qq && apt-get install -y -qq debootstrap >/dev/null; }
    # shellcheck disable=SC2016  # the field is apt's to expand
    mirror=${MIRROR:-$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)}
    [ -n "$mirror" ] || { echo "apt knows no Debian mirror. Run apt-get update, or set MIRROR." >&2; exit 1; }
    echo "Building Debian 13 in $CHROOT"
    debootstrap --variant=minbase trixie "$CHROOT" "$mirror" >/dev/null
fi

# apt and pip inside reach their mirrors as they do outside.
for file in /etc/resolv.conf /etc/pip.conf; do
    [ ! -e "$file" ] || cp -L --remove-destination "$file" "$CHROOT$file"
done
mkdir -p "$CHROOT"/{src/oddband,src/data,dev/shm}
cp -L /etc/ssl/certs/ca-certificates.crt "$CHROOT/src/certificates.crt"

# The mounts are private to this command, and go when it ends.
# shellcheck disable=SC2016
exec unshare --mount --pid --fork --kill-child bash -euc '
    mount -t proc proc "$CHROOT/proc"
    mount -t tmpfs tmpfs "$CHROOT/dev/shm"
    mount --bind "$1" "$CHROOT/src/oddband"
    [ ! -d "$ODDBAND_DATA" ] || mount --bind -o ro "$ODDBAND_DATA" "$CHROOT/src/data"
    chroot "$CHROOT" env -i HOME=/root LANG=C.UTF-8 PATH=/usr/sbin:/usr/bin TESTS="${TESTS:-}" \
        PIP_CERT=/src/certificates.crt ODDBAND_DATA=/src/data VENV=/opt/venv \
        PYTHONPYCACHEPREFIX=/var/cache/python PYTEST_ADDOPTS="-p no:cacheprovider" \
        sh -ec "cd /src/oddband; scripts/setup.sh test; make test"
' - "$checkout"
