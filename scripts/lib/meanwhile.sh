# shellcheck shell=bash disable=SC2154 # common.sh sets $root
# Work that scripts/test does beside its stages, in the time that they spend waiting.

declare -A jobs_meanwhile=() # the process group of each, by name

# meanwhile NAME COMMAND...: starts a program or a function of common.sh, with its output in
# build/NAME.log. It has the lowest priority, so it yields the processor to any test that wakes up.
# Linux may share the processor among sessions first, so it gets one of its own, just as low.
meanwhile() {
    mkdir -p "$root/build"
    # shellcheck disable=SC2016 # the inner shell expands it
    setsid bash -c '{ echo 19 >/proc/self/autogroup; chrt --idle --pid 0 $$; } 2>/dev/null
        . "$1"; "${@:2}"' "$0" "$root/scripts/lib/common.sh" "${@:2}" \
        </dev/null >"$root/build/$1.log" 2>&1 &
    jobs_meanwhile[$1]=$!
    trap abandon_jobs EXIT
}

# await NAME: returns when that job has ended, however it did. Fails if there is no such job.
await() {
    [[ -n ${jobs_meanwhile[$1]-} ]] || return 1
    wait "${jobs_meanwhile[$1]}" || true
    unset "jobs_meanwhile[$1]"
}

abandon_jobs() {
    local group

    for group in "${jobs_meanwhile[@]}"; do
        kill -- "-$group" 2>/dev/null || true
    done
}
