# shellcheck shell=bash
# What the scripts share: messages, namespaces, and builds that write only under build/.

set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
PATH=$PATH:/usr/sbin:/sbin
export PYTHONDONTWRITEBYTECODE=1 PYTHONPATH=$root/tests

# shellcheck disable=SC2034
PYTHON=/usr/bin/python3 # the one that sees the distribution's modules

declare -A TRIPLETS=([i386]=i686-linux-gnu [s390x]=s390x-linux-gnu)

# shellcheck source=scripts/lib/packages.sh
. "$root/scripts/lib/packages.sh"

say() {
    printf '%s\n' "$*" >&2
}

die() {
    say "${0##*/}: $*"
    exit 1
}

# Prints the calling script's opening comment for --help.
handle_help() {
    if [[ ${1-} == -h || ${1-} == --help ]]; then
        sed -n '2,/^[^#]/s/^# \?//p' "$0"
        exit 0
    fi
}

# Lists the project's files that match the patterns, committed or not, each ending in a NUL.
project_files() {
    local file

    git -C "$root" ls-files -z --cached --others --exclude-standard -- "$@" |
        while IFS= read -rd '' file; do
            [[ ! -e $root/$file ]] || printf '%s\0' "$file"
        done
}

# Sets $source to a tree that has a configure script. A git checkout is mirrored with links,
# because automake refuses to build beside a tree that is configured in place.
prepare_source() {
    local file

    source=$root
    if [[ -e $root/.git ]] && git -C "$root" rev-parse 2>/dev/null; then
        source=$root/build/source
        mkdir -p "$source"
        find "$source" -xtype l -delete
        while IFS= read -rd '' file; do
            [[ -L $source/$file ]] || {
                mkdir -p "$(dirname "$source/$file")"
                ln -s "$root/$file" "$source/$file"
            }
        done < <(project_files .)
    fi
    [[ -x $source/configure && -e $source/Makefile.in ]] ||
        (cd "$source" && autoreconf --install)
}

# build VARIANT [TARGET...]: makes the targets in build/VARIANT, and is quiet unless that fails.
build() {
    local variant=$1 options=() folder=$root/build/$1 source
    shift

    # Line numbers are all that a sanitizer's report needs, and the compiler is much faster so.
    case $variant in
    release) ;;
    plain) options=(--enable-werror) ;;
    asan) options=("CFLAGS=-O1 -g1 -fsanitize=address,undefined -fno-sanitize-recover=all") ;;
    tsan) options=("CFLAGS=-O2 -g1 -fsanitize=thread") ;;
    fuzz) options=(--enable-fuzzers CC=clang "CFLAGS=-O1 -g1") ;;
    i386 | s390x)
        options=(--enable-werror CFLAGS=-O1 "--host=${TRIPLETS[$variant]}"
            "CC=${TRIPLETS[$variant]}-gcc --sysroot=$root/build/sysroot/$variant")
        ;;
    *) die "there is no build named $variant" ;;
    esac
    mkdir -p "$folder"
    {
        prepare_source &&
            { [[ -e $folder/Makefile ]] || (cd "$folder" && "$source/configure" "${options[@]}"); } &&
            make -C "$folder" -j"$(nproc)" "$@"
    } >"$folder/build.log" 2>&1 || {
        tail -n 40 "$folder/build.log" >&2
        say "The $variant build failed; all of its output is in $folder/build.log"
        return 1
    }
}

# Puts the programs of build/VARIANT first on PATH.
use_build() {
    local folder=$root/build/$1

    PATH=$folder/daemon:$folder/ctl:$folder/ssh:$folder/tests/lab:$folder/tests/bench:$PATH
}

fuzzer_names() {
    find "$root/tests/fuzz" -name 'fuzz_*.c' | sed 's/.*fuzz_\(.*\)\.c$/\1/' | sort
}

# Sets $isolate to a command prefix under which network namespaces can be made, apart from the
# host's own network. Fails, with the reason in $no_namespaces, where there is none.
# shellcheck disable=SC2034
find_namespaces() {
    isolate=(unshare --net)
    "${isolate[@]}" true 2>/dev/null || isolate=(unshare --net --map-root-user)
    if ! "${isolate[@]}" ip link add br0 type bridge 2>/dev/null; then
        no_namespaces="network namespaces need root, or user namespaces, which are off here"
        return 1
    fi
    if [[ ! -w /dev/net/tun ]]; then
        no_namespaces="/dev/net/tun is missing or closed to this user; it needs root or mode 666"
        return 1
    fi
}

# prepare_lab TARGET...: builds the targets for release, puts them on PATH, sets $isolate.
prepare_lab() {
    find_namespaces || die "$no_namespaces"
    say "Building in build/release"
    build release "$@"
    use_build release
}
