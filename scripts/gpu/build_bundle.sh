#!/usr/bin/env bash
# Builds the GPU bundle, which docs/reference/gpu.md describes, and prints its path. Needs ../shared and numpy.
#
#   build_bundle.sh [CAPABILITY]   for GPUs from that compute capability on; 80 if it is left out
#   build_bundle.sh cpu            without CUDA, to try the bundle itself
set -euo pipefail
cd "$(dirname "$0")/../.."

kind=${1:-80}
most_bytes=45000000
targets=(--release --locked -p stationcast -p stationcast-nn --bin stationcast --example speed)
scripts/install_packages.sh xz-utils
if [[ $kind == cpu ]]; then
    cargo build "${targets[@]}"
    built=${CARGO_TARGET_DIR:-target}/release
else
    # shellcheck source=scripts/gpu/toolkit.sh
    source scripts/gpu/toolkit.sh
    cargo_for "$kind" build "${targets[@]}" --features stationcast/cuda
    built=$work/$kind/release
fi

folder=$(realpath -m "target/dist/stationcast-gpu-$kind")
rm -rf "$folder"
mkdir -p "$folder"/{bin,lib,golden}
install -s "$built/stationcast" "$built/examples/speed" "$folder/bin"
# netCDF and what it needs. The C library, the C++ library and CUDA are the other machine's own.
ldd "$built/stationcast" | awk '$3 ~ /^\// { print $3 }' |
    grep -vE '/lib(c|m|dl|rt|pthread|resolv|gcc_s|stdc\+\+|cuda|cudart|cublas|cublasLt|curand|nvrtc)\.so' |
    xargs cp -t "$folder/lib"
cp -r ../shared/golden/{best_model,input} ../shared/golden/expected/*.npy "$folder/golden"
cp ../shared/bench/torch_peer.py scripts/gpu/torch_rates.py "$folder"
install scripts/gpu/report.py "$folder/report"
python3 -B ../shared/bench/contest_arrays.py "$folder/arrays" --stations 24 --hours 4380 >&2

# lp=2 suits the weights and the arrays, whose values have four bytes.
tar --sort=name -C "$(dirname "$folder")" -c "$(basename "$folder")" |
    xz --x86 --lzma2=preset=6,dict=128MiB,lc=2,lp=2 >"$folder.tar.xz"
bytes=$(stat -c %s "$folder.tar.xz")
((bytes < most_bytes)) || { echo "The bundle has $bytes bytes, and $most_bytes is the limit." >&2; exit 1; }
echo "$folder.tar.xz"
