#!/bin/sh
# A PISA variator in POSIX shell and awk: a tin can that needs little metal and holds much. MIT licence.
#
#     pisa run nsga2 'exec:sh can.sh' --population 40 --generations 40
#
# To make it yours, change the three awk functions. A design is one line of words.
set -eu
[ $# -eq 3 ] || { echo "usage: $0 PARAMFILE BASE POLL" >&2; exit 2; }
parameters=$1 base=$2 poll=$3
members=${base}members # a line per living id: id, objectives, design
export LC_ALL=C

problem='
function clamp(value, low, high) { return value < low ? low : value > high ? high : value }
# Radius and height in cm.
function create() { return (2 + 6 * rand()) " " (4 + 16 * rand()) }
function vary(first, second,    a, b) {
    split(first, a); split(second, b)
    return clamp(a[1] + (1.5 * rand() - 0.5) * (b[1] - a[1]) + 0.6 * (rand() - 0.5), 2, 8) " " \
           clamp(a[2] + (1.5 * rand() - 0.5) * (b[2] - a[2]) + 1.6 * (rand() - 0.5), 4, 20)
}
# Minimised and not negative: the metal in dm^2, and the litres short of five.
function evaluate(design,    x, pi) {
    split(design, x); pi = atan2(0, -1)
    return (2 * pi * x[1] * (x[1] + x[2]) / 100) " " (5 - pi * x[1] ^ 2 * x[2] / 1000)
}'
objectives=2

setting() { # FILE KEY DEFAULT
    awk -v key="$2" -v value="$3" '{ gsub(/[=\r]/, " ") } $1 == key { value = $2 } END { print value }' <"$1"
}
put() { printf %s "$2" >"$base$1"; }
first_word() { word=; [ ! -f "$base$1" ] || read -r word _ <"$base$1" || :; }
is_whole() { grep -q END "$base$1" 2>/dev/null; }

# Makes COUNT members, from the parents in sel if there are any, stores them, and writes them to FILE.
breed() { # FILE COUNT
    PISA_BASE=$base awk -v count="$2" -v dim="$objectives" -v seed="$seed" -v generation="$generation" "$problem"'
    BEGIN {
        CONVFMT = "%.10g"; members = ENVIRON["PISA_BASE"] "members"; sel = ENVIRON["PISA_BASE"] "sel"
        srand(((seed < 0 ? -seed : seed) % 1000003 * 2003 + generation * 7919) % 2147483647)
        while ((getline < members) > 0) { id = $1; for (i = 1; i <= dim + 1; i++) $i = ""; design[id] = $0 }
        close(members)
        while ((getline < sel) > 0) for (i = 1; i <= NF; i++) word[words++] = $i + 0
        mu = word[0]; id = 0
        print count * (dim + 1)
        for (k = 0; k < count; k++) {
            if (mu) {
                a = 1 + int(k / 2) % int((mu + 1) / 2) * 2; b = a < mu ? a + 1 : a
                child = vary(design[word[k % 2 ? b : a]], design[word[k % 2 ? a : b]])
            } else child = create()
            while (id in design) id++
            line = id++ " " evaluate(child)
            print line; print line, child >> members
        }
        printf "END"
    }' >"$base$1"
}

keep_archive() {
    tr -s ' \t\r' '\n' <"${base}arc" | cat - "$members" | sed 's/^END/END\
/' | awk 'ended { if ($1 in kept) print; next } $1 == "END" { ended = 1 } NF && words++ { kept[$1] }' >"$members.new"
    mv "$members.new" "$members"
    put arc 0
}

start() {
    put var 0; put sel 0; put arc 0
    [ "$(setting "${base}cfg" dim 0)" -eq $objectives ] || { echo "${base}cfg needs dim $objectives" >&2; exit 1; }
    lambda=$(setting "${base}cfg" lambda 0) seed=$(setting "$parameters" seed 1)
    maxgen=$(setting "$parameters" maxgen 250) generation=1
    : >"$members"
    breed ini "$(setting "${base}cfg" alpha 0)"
}

write_output() {
    [ "$generation" -gt 0 ] && is_whole arc || return 0
    keep_archive
    cp "$members" "$(setting "$parameters" outputfile output.txt)"
}

# A monitor may have written 4 or 8 while we were at work.
pass() { first_word sta; [ "${word:-$state}" != "$state" ] || put sta "$1"; }

trap 'put sta 5' EXIT # also after a failure, so that the selector stops
generation=0 maxgen=0
put sta 0
while :; do
    first_word sta; state=$word
    case $state in
        0) start; pass 1 ;;
        2) first_word var
           if [ "$generation" -ge "$maxgen" ]; then pass 4
           elif [ "$word" = 0 ] && is_whole sel && is_whole arc; then
               generation=$((generation + 1))
               keep_archive; breed var "$lambda"; put sel 0; pass 3
           else sleep "$poll"; fi ;;
        4) write_output; exit 0 ;;
        7) pass 4 ;;
        8) write_output; generation=0; pass 9 ;;
        11) pass 0 ;;
        *) sleep "$poll" ;;
    esac
done
