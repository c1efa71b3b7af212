#!/bin/sh
# One campaign as a Slurm job array, in a folder that all nodes see. Run it again to repeat the shards that are missing.
#   slurm.sh SHARDS FOLDER MODEL --random N --seeds A:B
set -eu
if [ -n "${SLURM_ARRAY_TASK_ID:-}" ]; then
    shards=$1 folder=$2
    shift 2
    # Status 1 is a failing seed, which is a result like any other.
    sdlc run "$@" --summary --shard "$SLURM_ARRAY_TASK_ID/$shards" -o "$folder/$SLURM_ARRAY_TASK_ID.json" || [ $? = 1 ]
    exit
fi
mkdir -p "$2"
missing=$(for shard in $(seq "$1"); do [ -e "$2/$shard.json" ] || echo "$shard"; done | paste -sd, -)
[ -z "$missing" ] || sbatch --wait --array="$missing" --output="$2/%a.log" "$0" "$@" >&2 || true
sdlc merge "$2"/*.json
