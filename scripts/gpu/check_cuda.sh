#!/usr/bin/env bash
# Checks the `cuda` and `flash-attn` features without a GPU. It works in target/cuda, and takes about
# 20 minutes on two cores for each capability the first time.
#
#   check_cuda.sh [CAPABILITY...]   80 (Ampere) and 75 (Turing) if none is given
#
# Each build is linked, and then run on the null driver. candle-flash-attn's kernels are not built,
# since that fetches CUTLASS: only our calls to it are checked.
set -euo pipefail
cd "$(dirname "$0")/../.."
# shellcheck source=scripts/gpu/toolkit.sh
source scripts/gpu/toolkit.sh
(($#)) || set -- 80 75
packages=(--release --locked -p stationcast -p stationcast-nn --features stationcast/cuda)

expect() {
    grep -q "$1" <<<"$2" || { printf 'Expected "%s" in:\n%s\n' "$1" "$2" >&2; exit 1; }
}

for capability; do
    cargo_for "$capability" build "${packages[@]}" --bin stationcast --example speed
    forecast=("$work/$capability/release/stationcast" forecast tests/sample/new-york-2013.csv.gz)
    without_gpu "${forecast[@]}" --quiet --out "$work/forecast.csv"
    # The probe reaches every kernel, and must notice that none computed anything.
    for precision in f32 f16 bf16; do
        cause="results are wrong"
        [[ $precision != bf16 ]] || ((capability >= 80)) || cause="needs an Ampere"
        expect "$cause" "$(without_gpu "${forecast[@]}" --device cuda --precision $precision 2>&1 || true)"
    done

    # One step, of four passes with PGD, for which NVRTC compiles our own kernels.
    for precision in f32 f16 bf16; do
        [[ $precision != bf16 ]] || ((capability >= 80)) || continue
        step=$(without_gpu "$work/$capability/release/examples/speed" two $precision 0 cuda step 2>&1)
        echo "$step"
        read -r reads operations generators < <(awk '/^read back/ { print ++n, $4, $9 }' <<<"$step" | tail -1)
        # Opening the device makes the first generator.
        ((reads == 1 && operations <= 4 * 1000 && generators <= 2))
    done
    echo "The feature cuda links and runs for capability $capability."
done

cargo_for "$1" clippy "${packages[@]}" --all-targets -- -D warnings

# Patching a crate rewrites Cargo.lock, so this check runs on a copy of the sources.
rm -rf "$work/source" "$work/flash-attn"
mkdir "$work/source"
git ls-files -z | tar --null -T - -cf - | tar -C "$work/source" -xf -
cd "$work/source"
flash_attn=$(cargo metadata --locked --format-version 1 --features stationcast/flash-attn | python3 -c '
import json, os, sys
for package in json.load(sys.stdin)["packages"]:
    if package["name"] == "candle-flash-attn":
        print(os.path.dirname(package["manifest_path"]))
')
cp -r "$flash_attn" "$work/flash-attn"
echo 'fn main() {}' >"$work/flash-attn/build.rs"
cargo_for "$1" --config "patch.crates-io.candle-flash-attn.path='$work/flash-attn'" \
    check --release --all-targets -p stationcast -p stationcast-nn --features stationcast/flash-attn
echo "The feature flash-attn compiles."
