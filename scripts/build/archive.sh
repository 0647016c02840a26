#!/usr/bin/env bash
# Builds a release archive whose binary has netCDF and HDF5 compiled in, and prints its path.
#
#   scripts/build/archive.sh [x86_64|aarch64]
set -euo pipefail
cd "$(dirname "$0")/../.."
source scripts/build/toolchain.sh "${1:-$(uname -m)}"

cargo build --release --locked -p stationcast --features static-netcdf
binary=$build/$triple/release/stationcast
needs=$(readelf --dynamic "$binary")
if grep NEEDED <<<"$needs" | grep -vE '\[(lib(c|m|dl|pthread|rt|util)|ld-linux[^.]*)\.so' >&2; then
    echo "The binary needs the libraries above, which are not part of glibc." >&2
    exit 1
fi
newest=$(readelf --version-info "$binary" | grep -oP 'GLIBC_\K[0-9.]+' | sort -V | tail -1)
if ! printf '%s\n' "$newest" "$glibc" | sort -V --check=quiet; then
    echo "The binary needs glibc $newest, which is newer than $glibc." >&2
    exit 1
fi

name=$("${emulator[@]}" "$binary" --version | tr ' ' -)-$triple
folder=$target/dist/$name
rm -rf "$folder"
mkdir -p "$folder/completions"
cp -r "$binary" README.md LICENSE docs configs tests/sample "$folder"
for shell in bash zsh fish; do
    "${emulator[@]}" "$binary" completions "$shell" >"$folder/completions/stationcast.$shell"
done

scripts/build/collect_licences.sh stationcast "$folder/licences" "$(dirname "$zig")"

tar -C "$target/dist" -czf "$folder.tar.gz" "$name"
echo "$folder.tar.gz"
