#!/usr/bin/env bash
# The container's entry point.
set -euo pipefail

usage() {
    cat <<'END'
Trains on /data/train, predicts /data/test and, if /data/truth is there, scores.
The arrays of train and test may also lie in /data itself.
Writes /out/model and /out/predictions. An interrupted run continues when started again.

Usage: docker run -v ARRAYS:/data:ro -v RESULTS:/out IMAGE [OPTION...]
       docker run IMAGE COMMAND [ARGUMENT...]    any other stationcast command, such as `help`

  --config PRESET|FILE   contest (the default), contest-small, or a mounted TOML file
  --tta N                noisy passes when predicting
  --device DEVICE        cpu, cuda or cuda:N; by default what the image was built for
Other options go to `stationcast contest train`.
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
while (($#)); do
    case $1 in
        --device=* | --tta=*) set -- "${1%%=*}" "${1#*=}" "${@:2}" && continue ;;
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
        --dry-run | --run | --run=*) training_only=1 training+=("$1") ;;
        *) training+=("$1") ;;
    esac
    shift
done

train=/data/train test=/data/test
[[ -d $train ]] || train=/data
[[ -d $test ]] || test=/data
training=(contest train "$train" --out /out/model --device "$device" "${training[@]}")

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

if [[ $training_only ]]; then
    run "${training[@]}"
    exit
fi

# Training may take days, so what the later steps need is checked first.
for file in "$train"/{temp,wind,global_data}.npy "$test"/{temp_lookback,wind_lookback,cenn_data}.npy; do
    [[ -r $file ]] || fail 1 "cannot read $file: mount the arrays with -v ARRAYS:/data:ro"
done
[[ -w /out ]] || fail 1 "user $(id -u) cannot write to /out: add --user \"\$(id -u):\$(id -g)\""
mountpoint -q /out || echo "warning: /out is not mounted, so the results stay in the container" >&2

run "${training[@]}"
run contest predict "$test" --model /out/model --out /out/predictions --device "$device" "${predicting[@]}"
if [[ -d /data/truth ]]; then
    run contest score /out/predictions /data/truth
else
    echo "there is no /data/truth, so the predictions are not scored" >&2
fi
