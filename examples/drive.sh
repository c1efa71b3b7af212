#!/bin/sh
# Feeds the inputs of each scenario to a program, such as that of `sdlc emit c --main`, and compares its outputs.
#   drive.sh PROGRAM SCENARIO...
program=$1 stated=$(mktemp) status=0
shift
for scenario; do
    sed -n 's/^-> //p' "$scenario" >"$stated"
    grep -v '^->' "$scenario" | "$program" | grep -v '^#' | diff "$stated" - || { echo "$scenario fails"; status=1; }
done
rm "$stated"
exit $status
