#!/bin/sh
# One campaign under GNU parallel, in a folder that all machines see. Run it again to repeat the shards that are missing.
#   PARALLEL='--sshloginfile hosts --workdir .' parallel.sh SHARDS FOLDER MODEL --random N --seeds A:B
set -eu
shards=$1 folder=$2
shift 2
mkdir -p "$folder"
for shard in $(seq "$shards"); do [ -e "$folder/$shard.json" ] || echo "$shard"; done |
    parallel --quote sdlc run "$@" --jobs 1 --summary --shard "{}/$shards" -o "$folder/{}.json" || true
sdlc merge "$folder"/*.json
