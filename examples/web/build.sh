#!/usr/bin/env bash
# Compiles the page's programs into the given folder, by default `out` beside this script.
# ALGIZ is the compiler's path, by default `algiz`.
set -euo pipefail

out=${1:-out}
[[ $# == 0 || $out == /* ]] || out=$PWD/$out
algiz=$(command -v "${ALGIZ:-algiz}") || { echo "cannot find ${ALGIZ:-algiz}; set ALGIZ" >&2 && exit 2; }
[[ $algiz == /* ]] || algiz=$PWD/$algiz
cd "$(dirname "$0")"

"$algiz" build julia.fut --target wgsl -o "$out" >/dev/null
for schedule in gpu software; do
  for mode in checked verified; do
    "$algiz" build ../partition.fut --target wgsl --schedule "$schedule" --mode "$mode" \
      -o "$out/$schedule/$mode" >/dev/null
  done
done
