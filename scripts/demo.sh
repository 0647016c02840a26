#!/usr/bin/env bash
# Builds stationcast and shows it on a year of New York weather: the built-in model's forecast,
# then a model trained on two airports and scored on the third.
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/install_packages.sh
cargo build --release --locked
target=${CARGO_TARGET_DIR:-target}
out=$target/demo
sample=(tests/sample/new-york-2013.csv.gz --stations tests/sample/stations.csv)

step() {
    printf '\n== %s\n$ stationcast %s\n' "$1" "${*:2}"
    "$target/release/stationcast" "${@:2}"
}

rm -rf "$out"
step "A forecast from the built-in model" forecast "${sample[@]}" --only LGA --format summary
step "Training on Newark and JFK, up to September" \
    train "${sample[@]}" --only EWR,JFK --until 2013-09-30T23 --config quick --out "$out/model"
step "That model's forecast for La Guardia" \
    forecast "${sample[@]}" --only LGA --model "$out/model" --format summary
step "Its scores at La Guardia, a station and a season that it never saw" \
    evaluate "${sample[@]}" --only LGA --model "$out/model" --from 2013-10-01 --to 2013-12-27 --every 7h --out "$out/scores"
printf '\nThe report is %s\n' "$(realpath "$out/scores/report.html")"
