#!/usr/bin/env bash
# Builds the archive and the Python wheel for each architecture, and prints their paths.
#
#   scripts/build/release.sh [x86_64] [aarch64]
#
# The default is both.
set -euo pipefail
cd "$(dirname "$0")/../.."

(($#)) || set -- x86_64 aarch64
# A missing tool should stop the release before its first long build.
for arch; do
    (source scripts/build/toolchain.sh "$arch")
done
for arch; do
    scripts/build/archive.sh "$arch"
    scripts/build/wheel.sh "$arch"
done
