#!/usr/bin/env bash
# Compile-checks the `cuda` and `flash-attn` features, tests included, without a GPU.
# It takes about 15 minutes on two cores the first time, and works in target/cuda.
#
# Without nvcc on the PATH it installs NVIDIA's compiler there with pip. candle-flash-attn's kernels
# are not built, since that fetches CUTLASS: only our calls to it are checked.
#
# With a GPU, run the parity test instead (use `--features cuda` before Ampere):
#   cargo test --release -p stationcast-network --features flash-attn -- --ignored gpu_
set -euo pipefail

root=$(dirname "$(dirname "$(realpath "$0")")")
work=$root/target/cuda
mkdir -p "$work"

if ! command -v nvcc >/dev/null; then
    export CUDA_HOME=$work/toolkit/nvidia/cu13
    export CUDA_ROOT=$CUDA_HOME PATH=$CUDA_HOME/bin:$PATH
    if [[ ! -x $CUDA_HOME/bin/nvcc ]]; then
        python3 -m pip install --quiet --target "$work/toolkit" \
            "cuda-toolkit[nvcc,cccl,crt,nvvm,cudart]==13.0.3.0"
    fi
fi
export CUDA_COMPUTE_CAP=${CUDA_COMPUTE_CAP:-80} CARGO_TARGET_DIR=$work/target

# Patching a crate rewrites Cargo.lock, so the check runs on a copy of the sources.
rm -rf "$work/source" "$work/flash-attn"
mkdir "$work/source"
tar -C "$root" --exclude=./target --exclude=./.git -cf - . | tar -C "$work/source" -xf -
cd "$work/source"

flash_attn=$(cargo metadata --locked --format-version 1 --features stationcast/flash-attn | python3 -c '
import json, os, sys
for package in json.load(sys.stdin)["packages"]:
    if package["name"] == "candle-flash-attn":
        print(os.path.dirname(package["manifest_path"]))
')
cp -r "$flash_attn" "$work/flash-attn"
echo 'fn main() {}' >"$work/flash-attn/build.rs"

for feature in cuda flash-attn; do
    cargo --config "patch.crates-io.candle-flash-attn.path='$work/flash-attn'" \
        check --all-targets -p stationcast -p stationcast-network --features "stationcast/$feature"
    echo "The feature $feature compiles."
done
