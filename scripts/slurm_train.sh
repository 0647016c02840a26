#!/usr/bin/env bash
# Submits an ensemble's runs as a Slurm job array, and a job that then completes the model.
set -euo pipefail

usage() {
    cat <<'END'
Usage: slurm_train.sh [SBATCH OPTION...] -- TRAINING COMMAND

  slurm_train.sh --gpus=1 --time=12:00:00 -- \
      stationcast contest train arrays/train --device cuda --out model

The options go to both jobs, except --array, which picks runs (3,17) or limits how many run at once
(0-35%4). Prints the ids of the array and of the completing job. Submitting again keeps finished
runs and continues interrupted ones.
END
}

wrong_call() {
    echo "error: $1" >&2
    usage >&2
    exit 2
}

options=() array=
while (($#)) && [[ $1 != -- ]]; do
    case $1 in
        -h | --help) usage && exit ;;
        --array=*) array=${1#*=} ;;
        -a | --array)
            (($# > 1)) || wrong_call "$1 needs a value"
            array=$2
            shift
            ;;
        -a*) array=${1#-a} ;;
        *) options+=("$1") ;;
    esac
    shift
done
(($# > 1)) || wrong_call "the training command must follow --"
shift
[[ " $* " == *" --out"[\ =]* ]] || wrong_call "the training command needs --out MODEL"
command -v sbatch >/dev/null || wrong_call "sbatch is not on the PATH"

# A wrong config or flag fails here, not in every job after its wait in the queue. With --array the
# binary need not start here, as a CUDA build does not on a login node without a driver.
if [[ -z $array ]]; then
    runs=$("$@" --run 0 --dry-run | wc -l)
    ((runs > 0)) || wrong_call "the command's --dry-run lists no runs"
    array=0-$((runs - 1))
fi
command=$(printf '%q ' "$@")

# submit ARGUMENTS SBATCH_OPTION...: the job runs the command with ARGUMENTS added. Prints its id.
submit() {
    printf '#!/usr/bin/env bash\nexec %s%s\n' "$command" "$1" | sbatch --parsable --open-mode=append "${@:2}" | cut -d';' -f1
}

# shellcheck disable=SC2016 # The job expands the index.
training=$(submit '--run "$SLURM_ARRAY_TASK_ID"' \
    --job-name=stationcast-run "${options[@]}" --array="$array")
# After a failed run `afterok` would wait for ever, where `--finish` names what is missing.
finishing=$(submit --finish \
    --job-name=stationcast-finish "${options[@]}" --dependency="afterany:$training") || {
    echo "error: job $training was submitted, but not the one that completes the model;" \
        "when it ends, run the command with --finish" >&2
    exit 1
}
echo "job $training trains the runs, and job $finishing then completes the model" >&2
echo "$training $finishing"
