#!/usr/bin/env bash
# Builds the CPU image with buildah and has it train, predict and score, from tiny arrays
# and from station files, and serve as compose.yaml does.
#
#   scripts/check/container.sh            compiles inside the image, as `docker build` does
#   scripts/check/container.sh BINARY     skips the build stage; BINARY is built on this machine
#
# Run it as root on Debian, with the packages buildah and debootstrap. No engine is needed and no
# image is pulled: the base images are made once from this machine's Debian release and Rust
# toolchain, and kept in ~/.cache/stationcast/containers.
set -euo pipefail

binary=${1:+$(realpath -e "$1")}
cd "$(dirname "$0")/../.."
work=$(mktemp -d)
store=${XDG_CACHE_HOME:-$HOME/.cache}/stationcast/containers
export BUILDAH_ISOLATION=chroot

buildah() { command buildah --root "$store/images" --runroot "$store/run" --storage-driver vfs "$@"; }
has_image() { buildah inspect --type image "$1" &>/dev/null; }
fail() {
    echo "FAILED: $1" >&2
    exit 1
}
clean_up() {
    # The store is this script's own, and a build leaves the toolchain stage's container in it.
    buildah rm --all &>/dev/null || true
    ! has_image localhost/stationcast || buildah rmi localhost/stationcast >/dev/null
    rm -rf --one-file-system "$work"
}
trap clean_up EXIT

((EUID == 0)) || fail "this check needs root"
for tool in buildah debootstrap python3 rustc; do
    type -P "$tool" >/dev/null || fail "$tool is not installed"
done

release=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)
debian=localhost/debian:$release
rust=localhost/rust:$(rustc --version | cut -d' ' -f2)

if ! has_image "$debian"; then
    debootstrap --variant=minbase "$release" "$work/debian" >/dev/null
    rm -f "$work"/debian/var/cache/apt/archives/*.deb
    container=$(buildah from scratch)
    buildah add --quiet "$container" "$work/debian" /
    buildah config --env PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin "$container"
    buildah commit --quiet --rm "$container" "$debian" >/dev/null
fi
if ! has_image "$rust"; then
    # The two folders of the official image, with links where that has rustup's proxies.
    mkdir -p "$work/cargo/bin"
    ln -s /usr/local/rustup/bin/{cargo,rustc} "$work/cargo/bin"
    echo 'net.offline = true' >"$work/cargo/config.toml"
    container=$(buildah from scratch)
    buildah add --quiet "$container" "$work/cargo" /usr/local/cargo
    for part in bin lib; do
        buildah add --quiet "$container" "$(rustc --print sysroot)/$part" "/usr/local/rustup/$part"
    done
    buildah commit --quiet --rm "$container" "$rust" >/dev/null
fi

build=(--pull-never --build-arg "RUST_IMAGE=$rust")
build+=(--build-arg "BUILD_IMAGE=$debian" --build-arg "RUNTIME_IMAGE=$debian")
if [[ $binary ]]; then
    install -D "$binary" "$work/built/stationcast"
    build+=(--build-context "build=$work/built")
else
    # The crates come from this machine's cache, however it reaches its registry.
    cargo fetch --locked
    build+=(--volume "${CARGO_HOME:-$HOME/.cargo}/registry:/usr/local/cargo/registry:ro")
fi
buildah build "${build[@]}" --tag localhost/stationcast .

python3 scripts/check/tiny_contest.py "$work/data"
chmod -R a+rX "$work"
install -d -m 777 "$work/out"
container=$(buildah from --pull-never localhost/stationcast)
# `buildah run` takes the image's user and environment, but not its entry point.
entry=$(buildah inspect --format '{{index .OCIv1.Config.Entrypoint 0}}' "$container")
inside() { buildah run --volume "$work/data:/data:ro" --volume "$work/out:/out" "$container" -- "$@"; }

[[ $(inside id -u) -gt 0 ]] || fail "the image runs as root"
[[ $(inside sh -c 'command -v cargo || echo none') == none ]] || fail "the image holds the toolchain"
[[ $(inside "$entry" --version) == stationcast* ]] || fail "--version does not reach the binary"
[[ $(inside "$entry" --dry-run | wc -l) == 36 ]] || fail "the default plan is not the contest's"

score=$(inside "$entry" --config /data/tiny.toml --tta=0 | tail -n 1)
[[ ${score##* } =~ ^[0-9]+\.[0-9]+$ ]] || fail "the last word is not a score: $score"
for name in temp wind; do
    [[ $(stat -c %u "$work/out/predictions/${name}_predict.npy") -gt 0 ]] || fail "$name was not predicted by a plain user"
done
[[ $(inside "$entry" --config /data/tiny.toml --tta 0 | tail -n 1) == "$score" ]] ||
    fail "a second run gives another score"

rm -r "$work"/out/*
cp -p "$work"/data/files/* "$work/data"
from_files=("$entry" --config /data/tiny.toml --tta 0 --until 2020-01-30T23)
own=$(inside "${from_files[@]}" | tail -n 1)
[[ ${own##* } =~ ^[0-9]+\.[0-9]+$ && $own != "$score" ]] || fail "station files give no score of their own: $own"
rm "$work"/data/{obs.csv,stations.csv,era5.nc}
named=(--obs /data/files/obs.csv --stations=/data/files/stations.csv --grid /data/files/era5.nc --time-zone -05:00)
[[ $(inside "${from_files[@]}" "${named[@]}" | tail -n 1) == "$own" ]] ||
    fail "the same files give another score when they are named"
inside "${from_files[@]}" "${named[@]}" --run 0 || fail "a single run does not take station files"
! inside "$entry" "${named[@]}" 2>"$work/refusal" || fail "station files were taken without --until"
grep -q -- --until "$work/refusal" || fail "the missing --until is not named"

rm -r "$work"/out/*
printf 'extends = "contest-small"\ntraining.epochs = 100\nensemble.data = ["raw"]\n' >"$work/data/long.toml"
chmod a+r "$work/data/long.toml"
status=0
inside timeout --foreground --preserve-status --kill-after=10 2 "$entry" --config /data/long.toml || status=$?
((status == 143)) || fail "a request to stop gave exit status $status"

rm -rf "$work"/out/* "$work/data/test/cenn_data.npy"
! inside "$entry" --config /data/tiny.toml 2>"$work/refusal" || fail "a missing array went unnoticed"
grep -q cenn_data.npy "$work/refusal" || fail "the missing array is not named"
[[ ! -e $work/out/model ]] || fail "training started although it could not be followed by a prediction"

cat >"$work/out/nightly.toml" <<END
inputs = { latitude = 50, longitude = 8, observations = ["obs.csv"] }
forecast.hourly = true
output.folder = "forecasts"
alerts.command = "jq -r .run >run"
END
echo time,temperature,wind_speed >"$work/out/obs.csv"
for ago in {200..0}; do
    echo "$(date -u -d "-$ago hours" +%FT%H:00Z),$((ago % 24 / 2)).$((ago % 7)),$((ago % 5 + 1))"
done >>"$work/out/obs.csv"
# shellcheck disable=SC2016 # The container's shell expands them.
inside bash -ec '
    STATIONCAST_TOKEN=word "$0" serve --config /out/nightly.toml --listen 127.0.0.1:18080 &
    trap "kill $! 2>/dev/null || true" EXIT
    get() { curl --fail --silent --noproxy "*" --retry 30 --retry-delay 1 --retry-connrefused "http://127.0.0.1:18080/$1"; }
    get health >/dev/null
    get "v1/forecast?latitude=50&longitude=8&current=temperature_2m&apikey=word" | jq -e .current.temperature_2m
    timeout 30 sh -c "until [ -s /out/run ]; do sleep 1; done"
    kill $!
    wait $!' "$entry" >/dev/null || fail "the server does not forecast, send alerts and stop"

echo "The image trained, predicted, scored and served without root: $score"
