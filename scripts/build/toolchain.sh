# shellcheck shell=bash
# Sourced with an architecture, it sets up cargo and maturin to build for any Linux of that
# architecture with glibc 2.28 or newer. Zig compiles the C and links, since it carries the symbols
# of every glibc. `cargo zigbuild` and `maturin --zig` do the same, but each with wrappers of its
# own, so that either would compile again all that the other had.

arch=$1
glibc=2.28
triple=$arch-unknown-linux-gnu
if [[ $arch != x86_64 && $arch != aarch64 ]]; then
    echo "Choose x86_64 or aarch64, not $arch." >&2
    exit 2
fi
if [[ ! -d $(rustc --print target-libdir --target "$triple") ]]; then
    echo "Rust has no standard library for $arch. Run: rustup target add $triple" >&2
    exit 1
fi

target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
tools=$target/release-tools
build=$target/portable-$arch
scripts/install_packages.sh python3-venv
[[ -x $tools/bin/pip ]] || python3 -m venv "$tools"
# HDF5 needs a newer cmake than Debian 12 has.
"$tools/bin/pip" install --quiet --disable-pip-version-check \
    'maturin>=1.9,<2' 'cmake>=3.26,<4' ziglang==0.15.2 cargo-zigbuild==0.24.1

zig_wrapper() {
    printf '#!/bin/sh\nexec cargo-zigbuild zig %s -- "$@" %s\n' "$1" "${*:2}" >"$build/zig/$1"
    chmod +x "$build/zig/$1"
}
mkdir -p "$build/zig"
# -g0 also strips what is linked.
zig_wrapper cc -target "$arch-linux-gnu.$glibc" -g0 -fno-sanitize=all
zig_wrapper c++ -target "$arch-linux-gnu.$glibc" -g0 -fno-sanitize=all
zig_wrapper ar
zig_wrapper ranlib
cat >"$build/zig/toolchain.cmake" <<CMAKE
set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_SYSTEM_PROCESSOR $arch)
set(CMAKE_C_COMPILER "$build/zig/cc")
set(CMAKE_CXX_COMPILER "$build/zig/c++")
set(CMAKE_AR "$build/zig/ar")
set(CMAKE_RANLIB "$build/zig/ranlib")
set(CMAKE_C_LINKER_DEPFILE_SUPPORTED OFF)
set(CMAKE_CXX_LINKER_DEPFILE_SUPPORTED OFF)
# netCDF must find none of the building machine's libraries.
set(CMAKE_FIND_USE_CMAKE_SYSTEM_PATH OFF)
set(CMAKE_DISABLE_FIND_PACKAGE_CURL ON)
set(HAVE_LIBM m)
CMAKE

suffix=${triple//-/_}
zig=$(echo "$tools"/lib/python*/site-packages/ziglang/zig)
export PATH=$tools/bin:$PATH CARGO_TARGET_DIR=$build CARGO_BUILD_TARGET=$triple \
    CARGO_ZIGBUILD_ZIG_COMMAND=$zig "CARGO_TARGET_${suffix^^}_LINKER=$build/zig/cc" \
    "CC_$suffix=$build/zig/cc" "CXX_$suffix=$build/zig/c++" "AR_$suffix=$build/zig/ar" \
    "RANLIB_$suffix=$build/zig/ranlib" "CMAKE_TOOLCHAIN_FILE_$suffix=$build/zig/toolchain.cmake"

# The words to put before a program that was built here, to run it.
emulator=()
if [[ $arch != "$(uname -m)" ]]; then
    # The oldest processors that we support. A Raspberry Pi 4's has no fp16 arithmetic.
    case $arch in
    aarch64) debian=arm64 cpu=cortex-a72 ;;
    x86_64) debian=amd64 cpu=qemu64 ;;
    esac
    scripts/install_packages.sh qemu-user "libc6-$debian-cross"
    emulator=("qemu-$arch" -cpu "$cpu" -L "${QEMU_LD_PREFIX:-/usr/$arch-linux-gnu}")
    export "CARGO_TARGET_${suffix^^}_RUNNER=${emulator[*]}"
fi
