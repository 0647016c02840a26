#!/usr/bin/env bash
# Trains the built-in model on ../shared/data and puts it in crates/model/builtin.
# It leaves out the US test stations, every US hour after 2018, and every fifth station of
# `world` and `brazil`; `scripts/bench_accuracy.py builtin` scores it on those.
set -euo pipefail
cd "$(dirname "$0")/.."

data=../shared/data
binary=${STATIONCAST:-target/release/stationcast}
work=${CARGO_TARGET_DIR:-target}/builtin
mkdir -p "$work"

ids() { tail -n +2 "$data/$1/stations.csv" | cut -d, -f1; }
{
    cat "$data/us/train.txt"
    ids europe
    ids world | awk 'NR % 5'
    ids brazil | awk 'NR % 5'
} >"$work/only.txt"
awk 'NR == 1 || FNR > 1' "$data"/{us,europe,world,brazil}/stations.csv >"$work/stations.csv"

"$binary" train "$data"/us/obs/*-201[78].gz "$data"/{europe,world,brazil}/obs \
    --stations "$work/stations.csv" --only "@$work/only.txt" --config configs/builtin.toml --out "$work/model"
rm -f crates/model/builtin/*
cp "$work"/model/* crates/model/builtin/
echo "Build again to put the new model in the binary."
