#!/usr/bin/env bash
# Writes the notices of everything that PACKAGE links in, netCDF and HDF5 included, into FOLDER.
# ZIG is the folder of the linker, which adds its own runtime libraries.
#
#   scripts/build/collect_licences.sh PACKAGE FOLDER ZIG
set -euo pipefail

registry=${CARGO_HOME:-$HOME/.cargo}/registry/src
mkdir -p "$2"
cargo tree --locked -p "$1" --features static-netcdf --edges normal --prefix none --format '{p}' |
    awk '!/^stationcast/ { print $1 "-" substr($2, 2) }' | sort -u |
    while read -r crate; do
        find "$registry"/*/"$crate" -maxdepth 3 -type f \( -iname 'licen[cs]e*' -o -iname 'copy[ir]*[gt]' -o -iname 'notice*' \) \
            -exec cat {} + >"$2/$crate.txt"
    done
cat "$3"/{LICENSE,lib/libcxx/LICENSE.TXT,lib/libunwind/LICENSE.TXT} >"$2/zig.txt"
find "$2" -empty -delete
