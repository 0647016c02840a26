#!/usr/bin/env bash
# Installs the Debian or Ubuntu packages that the build needs, and any named as arguments.
set -euo pipefail

wanted=(build-essential pkg-config libnetcdf-dev "$@")
if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian or Ubuntu: make sure that you have the equivalents of ${wanted[*]}." >&2
    exit 0
fi
missing=()
for package in "${wanted[@]}"; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
done
((${#missing[@]})) || exit 0

as_root=()
((EUID == 0)) || as_root=(sudo)
echo "Installing ${missing[*]}" >&2
"${as_root[@]}" apt-get update -qq
"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "${missing[@]}" >/dev/null
