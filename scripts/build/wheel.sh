#!/usr/bin/env bash
# Builds the Python wheel, with netCDF and HDF5 compiled in, and prints its path.
#
#   scripts/build/wheel.sh [x86_64|aarch64]
set -euo pipefail
cd "$(dirname "$0")/../.."
source scripts/build/toolchain.sh "${1:-$(uname -m)}"

rm -f "$target"/dist/*_"$arch".whl
trap 'rm -rf python/stationcast/licences' EXIT
scripts/build/collect_licences.sh stationcast-python python/stationcast/licences "$(dirname "$zig")"
# The check fails if the module needs a newer glibc, or a library that not every Linux has.
maturin build --release --target "$triple" --compatibility "manylinux_${glibc/./_}" \
    --auditwheel check --out "$target/dist" >&2
echo "$target"/dist/*_"$arch".whl
