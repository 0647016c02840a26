#!/usr/bin/env bash
# Tests the Python package against the module that this checkout builds. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."

target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
scripts/install_packages.sh python3 python3-venv
python3 -m venv "$target/python"
"$target/python/bin/pip" install --quiet -r python/tests/requirements.txt
# With a test among the targets, cargo picks the features of `cargo test`, and so reuses its build.
cargo build --release --locked --workspace --lib --test cli
install "$target/release/lib_native.so" python/stationcast/_native.abi3.so
export PYTHONPATH=$PWD/python
"$target/python/bin/python" -m pytest --quiet "$@"
