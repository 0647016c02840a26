#!/usr/bin/env bash
# The container's entry point.
set -euo pipefail

usage() {
    cat <<'END'
Trains on /data/train, predicts /data/test and, if /data/truth is there, scores.
The arrays of train and test may also lie in /data itself.
With --until, /data holds station files and ERA5 instead, and the arrays are made in /out/arrays.
Writes /out/model and /out/predictions. An interrupted run continues when started again.

Usage: docker run -v ARRAYS:/data:ro -v RESULTS:/out IMAGE [OPTION...]
       docker run IMAGE COMMAND [ARGUMENT...]    any other stationcast command, such as `serve` or `help`

  --config PRESET|FILE   contest (the default), contest-small, or a mounted TOML file
  --tta N                noisy passes when predicting
  --device DEVICE        cpu, cuda or cuda:N; by default what the image was built for
  --until TIME           the last hour of training, for station files
  --obs PATH             observations; repeatable [default: /data/obs*]
  --stations FILE        their coordinates [default: /data/stations.csv]
  --grid PATH            ERA5; repeatable [default: /data/era5*, /data/*.nc and /data/*.grib]
Options that say how to read station files, such as --time-zone, go to `stationcast contest prepare`,
and the others to `stationcast contest train`.
END
}

fail() {
    echo "error: $2" >&2
    exit "$1"
}

case ${1:---} in
    -h | --help) usage && exit ;;
    -V | --version | [!-]*) exec stationcast "$@" ;;
esac

device=${CONTAINER_DEVICE:-cpu} training=() predicting=() training_only=
until='' stations='' observations=() grids=() preparing=()
while (($#)); do
    [[ $1 != --*=* ]] || set -- "${1%%=*}" "${1#*=}" "${@:2}"
    case $1 in
        --until | --obs | --stations | --grid | --latitude | --longitude | --elevation | \
            --time-zone | --date-order | --column | --unit | --station-id | --profile)
            (($# > 1)) || fail 2 "$1 needs a value"
            case $1 in
                --until) until=$2 ;;
                --obs) observations+=("$2") ;;
                --stations) stations=$2 ;;
                --grid) grids+=("--grid=$2") ;;
                *) preparing+=("$1=$2") ;;
            esac
            shift
            ;;
        --device | --tta)
            (($# > 1)) || fail 2 "$1 needs a value"
            if [[ $1 == --device ]]; then
                device=$2
            else
                [[ $2 =~ ^[0-9]+$ ]] || fail 2 "--tta needs a whole number, not '$2'"
                predicting=(--tta "$2")
            fi
            shift
            ;;
        --dry-run) training_only=plan training+=("$1") ;;
        --run) training_only=${training_only:-run} training+=("$1") ;;
        *) training+=("$1") ;;
    esac
    shift
done

# A container's first process ignores signals that it has no handler for, and so `docker stop`.
stop() {
    [[ -z ${!:-} ]] || kill $! 2>/dev/null || true
    exit "$1"
}
trap 'stop 143' TERM
trap 'stop 130' INT
run() {
    stationcast "$@" &
    wait $!
}

prepare() {
    shopt -s nullglob
    ((${#observations[@]})) || observations=(/data/obs*)
    ((${#observations[@]})) || fail 1 "there is no /data/obs*: name the observations with --obs"
    if ((${#grids[@]} == 0)); then
        for path in /data/*; do
            case $path in
                /data/obs*) ;;
                /data/era5* | *.nc | *.grib) grids+=("--grid=$path") ;;
            esac
        done
    fi
    [[ $stations || ! -e /data/stations.csv ]] || stations=/data/stations.csv
    run contest prepare "${observations[@]}" ${stations:+--stations "$stations"} "${grids[@]}" \
        "${preparing[@]}" --until "$until" --out "$arrays"
}

if [[ $training_only != plan ]]; then
    [[ -w /out ]] || fail 1 "user $(id -u) cannot write to /out: add --user \"\$(id -u):\$(id -g)\""
fi

arrays=/data
if [[ -z $until ]]; then
    [[ -z $stations${observations[*]}${grids[*]}${preparing[*]} ]] || fail 2 "station files need --until TIME"
elif [[ $training_only != plan ]]; then
    arrays=/out/arrays
    # Single runs share /out, and one must not replace the arrays while another reads them.
    [[ -z $training_only ]] || arrays=$(mktemp -d)
    prepare
fi
train=$arrays/train test=$arrays/test
[[ -d $train ]] || train=$arrays
[[ -d $test ]] || test=$arrays
training=(contest train "$train" --out /out/model --device "$device" "${training[@]}")

if [[ $training_only ]]; then
    run "${training[@]}"
    exit
fi

# Training may take days, so what the later steps need is checked first.
for file in "$train"/{temp,wind,global_data}.npy "$test"/{temp_lookback,wind_lookback,cenn_data}.npy; do
    [[ -r $file ]] || fail 1 "cannot read $file: mount the arrays with -v ARRAYS:/data:ro, or give --until for station files"
done
mountpoint -q /out || echo "warning: /out is not mounted, so the results stay in the container" >&2

run "${training[@]}"
run contest predict "$test" --model /out/model --out /out/predictions --device "$device" "${predicting[@]}"
if [[ -d $arrays/truth ]]; then
    run contest score /out/predictions "$arrays/truth"
else
    echo "there is no /data/truth, so the predictions are not scored" >&2
fi
