#!/bin/sh
# Selectors times problems in a loop. pisa study does the same in parallel, from one file.
set -eu
for problem in zdt1 dtlz2; do
    for selector in ibea nsga2; do
        pisa run $selector $problem --runs 5 --generations 50 --seed 1 --out "matrix/$problem/$selector" --quiet
    done
    pisa assess "matrix/$problem"/*
done
