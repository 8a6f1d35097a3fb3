# shellcheck shell=bash disable=SC2154 # scripts/test sets $stage
# The count that scripts/test keeps of its tests.

passed=0 failed=0 skipped=0
notes=()

# record NAME PASSED FAILED SKIPPED
record() {
    passed=$((passed + $2)) failed=$((failed + $3)) skipped=$((skipped + $4))
    (($3 == 0)) || notes+=("FAILED: $1")
}

# attempt NAME COMMAND...: counts the command as one test.
attempt() {
    if "${@:2}"; then record "$1" 1 0 0; else record "$1" 0 1 0; fi
}

skip() {
    record "$stage" 0 0 1
    notes+=("skipped $stage: $1")
}

# Skips the stage unless all of the programs are there.
have() {
    local program

    for program; do
        command -v "$program" >/dev/null || { skip "$program is not installed" && return 1; }
    done
}

built() {
    build "$@" || { record "the $1 build" 0 1 0 && return 1; }
}

# adopt LOG: shows what another run of scripts/test has printed, and adds its count to ours.
adopt() {
    local count='^([0-9]+) passed, ([0-9]+) failed(, ([0-9]+) skipped)?$'

    if [[ $(tail -n 1 "$1") =~ $count ]]; then
        record "$stage" "${BASH_REMATCH[1]}" "${BASH_REMATCH[2]}" "${BASH_REMATCH[4]:-0}"
        head -n -1 "$1" | sed '/^== /d'
    else
        record "$stage" 0 1 0
        cat "$1"
    fi
}

# Prints the last lines, and fails if a test did.
conclude() {
    ((${#notes[@]} == 0)) || printf '%s\n' "${notes[@]}"
    [[ -z ${CI-} ]] || failed=$((failed + skipped)) skipped=0
    echo "$passed passed, $failed failed$( ((skipped == 0)) || echo ", $skipped skipped")"
    ((failed == 0))
}
