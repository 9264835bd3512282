#!/bin/bash
# Lints the C and C++, and builds and runs the example libraries with this getnext.
set -euo pipefail
getnext=$(realpath "$1")
root=$(realpath "$(dirname "$0")/..")
examples=$root/examples/libraries
warnings=(-Wall -Wextra -Wpedantic -Wconversion -Werror -I"$root/include")

cd "$root"
c_files=("$examples"/*.c tests/command/*.c tests/released/*/files/*.c)
clang-format --dry-run --Werror include/*.h tests/released/*/files/*.h "${c_files[@]}" "$examples"/*.cpp
clang-tidy --quiet "${c_files[@]}" -- -std=gnu11 "${warnings[@]}"
clang-tidy --quiet "$examples"/*.cpp -- -std=c++17 "${warnings[@]}"

folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT
cd "$folder"
getnext() { timeout 300 "$getnext" "$@"; }
fingerprint() { getnext run phold --until 2 --json "$@" | grep '"fingerprint"'; }

cc -O3 -shared -fPIC -std=c11 "${warnings[@]}" "$examples/binary_heap.c" -o libbinary_heap.so
c++ -O3 -shared -fPIC -std=c++17 "${warnings[@]}" "$examples/work_stealing.cpp" -o libstealing.so
getnext check ./libbinary_heap.so ./libstealing.so
getnext hold --queue ./libbinary_heap.so --replay pcs --until 2 --threads 1,2 > /dev/null
getnext hold --queue ./libbinary_heap.so,./libstealing.so --pattern push-pop --size 1000 > /dev/null
expected=$(fingerprint)
[ "$(fingerprint --queue ./libbinary_heap.so --engine time-warp)" = "$expected" ]
[ "$(fingerprint --engine share-everything:ready=./libstealing.so)" = "$expected" ]

echo "libraries: passed"
