# shellcheck shell=bash
# What the scripts share: Debian packages, and builds that write only under build/.

set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
PATH=$PATH:/usr/sbin:/sbin
export PYTHONDONTWRITEBYTECODE=1 PYTHONPATH=$root/tests

# The lists are for the scripts that source this file.
# shellcheck disable=SC2034
{
    BUILD_PACKAGES=(gcc libc6-dev make autoconf automake pkg-config libuv1-dev libssl-dev
        libjansson-dev libzstd-dev libxxhash-dev libmnl-dev libsystemd-dev libpcap-dev zlib1g-dev
        libcmocka-dev)
    LAB_PACKAGES=(python3 iproute2 iputils-ping ethtool nftables util-linux mount)
    PROGRAM_PACKAGES=(nginx-light curl rsync postgresql prometheus)
    DELAY_PACKAGES=(vde-switch vde-wirefilter)
    RIVAL_PACKAGES=(fastd openvpn openssl tinc wireguard-go wireguard-tools)
    FUZZ_PACKAGES=(clang libclang-rt-dev)
    LINT_PACKAGES=(clang-format clang-tidy shellcheck flake8 mypy git)
    PYTHON=/usr/bin/python3 # the one that sees the distribution's modules
}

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

# need_packages PACKAGE...: installs those that are missing; without apt, names them all.
need_packages() {
    local package missing=() sudo=()

    # shellcheck disable=SC2046 # names have no spaces
    set -- $(printf '%s\n' "$@" | sort -u)
    if ! command -v apt-get >/dev/null; then
        say "This needs what Debian calls: $*"
        return
    fi
    for package; do
        [[ $(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    if ((EUID)); then
        command -v sudo >/dev/null || die "as root, run: apt-get install ${missing[*]}"
        sudo=(sudo)
    fi
    say "Installing ${missing[*]}"
    mkdir -p "$root/build"
    {
        "${sudo[@]}" apt-get update &&
            "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
                apt-get install --yes --no-install-recommends "${missing[@]}"
    } >"$root/build/apt.log" 2>&1 || {
        tail "$root/build/apt.log" >&2
        die "could not install ${missing[*]}"
    }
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

    case $variant in
    release) ;;
    plain) options=(--enable-werror) ;;
    asan) options=("CFLAGS=-O2 -g -fsanitize=address,undefined -fno-sanitize-recover=all") ;;
    tsan) options=("CFLAGS=-O2 -g -fsanitize=thread") ;;
    fuzz) options=(--enable-fuzzers CC=clang "CFLAGS=-O1 -g") ;;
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
    PATH=$root/build/$1/daemon:$root/build/$1/ctl:$root/build/$1/tests/bench:$PATH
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
