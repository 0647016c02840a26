#!/usr/bin/env bash
# Builds the aarch64 archive on x86-64, and checks it on an emulated Raspberry Pi 4 processor.
# Emulation says nothing about speed.
#
#   scripts/check/arm.sh [BINARY]
#
# BINARY is an x86-64 build of the same code. The default is to build one.
set -euo pipefail
native=${1:+$(realpath "$1")}
cd "$(dirname "$0")/../.."

if [[ $(uname -m) != x86_64 ]]; then
    echo "This compares with x86-64, and must run there. On Arm, run scripts/test.sh." >&2
    exit 2
fi
if [[ -z $native ]]; then
    cargo build --release --locked -p stationcast
    native=$(realpath "${CARGO_TARGET_DIR:-target}")/release/stationcast
fi
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
archive=$(scripts/build/archive.sh aarch64)
tar -C "$work" --strip-components 1 -xzf "$archive"
source scripts/build/toolchain.sh aarch64

# Arm runs the portable kernels, so it is up to the compiler to use NEON. The product's largest
# tile has 6 rows of 16 columns, which is 24 vectors.
rustc --edition 2024 --crate-type lib -O -C codegen-units=1 --target "$triple" \
    --emit asm -o "$work/kernels.s" crates/kernels/src/lib.rs
if ! awk '
    /^\.LBB/ { label = substr($1, 1, length($1) - 1); products = others = 0 }
    /^\tfmla\tv[0-9]+\.4s/ { products++ }
    /^\t(bl|st[a-z0-9]+|f(mul|add))\t|\[(sp|x29)/ { others++ }
    $NF == label && products == 24 && !others { found = 1 }
    END { exit !found }' "$work/kernels.s"; then
    echo "The matrix product has no loop that keeps 24 NEON sums in registers." >&2
    exit 1
fi
echo "The matrix product's inner loop keeps 24 NEON sums in registers."

scripts/check/same_forecasts.py "$native" -- "${emulator[@]}" "$work/stationcast"

# Most kernels are tested in `nn`, against candle. The Python module has no Rust tests: naming it
# gives the dependencies the features with which the archive's build compiled them.
cargo test --release --locked -p stationcast-kernels -p stationcast-nn \
    -p stationcast-python --features static-netcdf
