#!/bin/sh
# A selector and a variator started by hand, as with ETH's modules. Either command may be one of those.
set -eu
pisa init by-hand/PISA_ --population 50 --objectives 2
printf 'seed 1\nmaxgen 100\noutputfile by-hand/archive.txt\n' >by-hand/zdt1.txt
printf 'seed 2\nkappa 0.05\n' >by-hand/ibea.txt

pisa variator zdt1 by-hand/zdt1.txt by-hand/PISA_ 0.01 &
variator=$!
pisa selector ibea by-hand/ibea.txt by-hand/PISA_ 0.01
wait $variator
echo "$(wc -l <by-hand/archive.txt) members in by-hand/archive.txt"
