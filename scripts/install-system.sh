#!/bin/sh
# Install the Debian or Ubuntu packages that are missing. Without root, print the command instead.
# Usage: sh scripts/install-system.sh [MORE_PACKAGES...]
set -eu

# The form compiler; what Gmsh's wheel links to; OpenGL with no display, for the pictures.
wanted="gcc libc6-dev
libglu1-mesa libgl1 libgomp1 libfontconfig1 libxcursor1 libxft2 libxinerama1 libxrender1
libegl1 libegl-mesa0 libgl1-mesa-dri libosmesa6 $*"

if ! command -v dpkg-query >/dev/null 2>&1; then
    echo "This is not Debian or Ubuntu. mouldlife needs a C compiler and libGLU;" >&2
    echo "after the install, \`mouldlife doctor\` names whatever is missing." >&2
    exit 0
fi

missing=""
for package in $wanted; do
    dpkg-query -W -f '${Status}\n' "$package" 2>/dev/null | grep -q 'ok installed' || missing="$missing $package"
done
[ -n "$missing" ] || exit 0

if [ "$(id -u)" -ne 0 ]; then
    # Not a failure: on a cluster, modules may give the same libraries.
    echo "Some system packages are missing. If \`mouldlife doctor\` finds a fault after the install, run:" >&2
    echo "    sudo apt-get install --no-install-recommends$missing" >&2
    exit 0
fi

export DEBIAN_FRONTEND=noninteractive
apt-get update -q
# shellcheck disable=SC2086  # one word a package
apt-get install -q -y --no-install-recommends $missing
