#!/bin/sh
# Three runs under the classic monitor: each module has its own base, and the sets land in monitored/sets.50.
set -eu
for base in monitored/var_ monitored/sel_; do pisa init $base --population 50; done
printf 'seed 1\nmaxgen 1000\n' >monitored/zdt2.txt
printf 'seed 2\n' >monitored/spea2.txt
printf 'seed 3\nnumberOfRuns 3\nnumberOfGenerations 50\noutputType online\noutputSet 0\ndebug 0\n' >monitored/monitor.txt

pisa variator zdt2 monitored/zdt2.txt monitored/var_ 0.01 &
pisa selector spea2 monitored/spea2.txt monitored/sel_ 0.01 &
pisa monitor monitored/zdt2.txt monitored/var_ monitored/spea2.txt monitored/sel_ \
    monitored/monitor.txt monitored/sets 0.01
wait
pisa assess monitored/sets.50
