# shellcheck shell=bash disable=SC2154 # common.sh sets $root
# The stages of scripts/test for other processors: Debian's cross compilers, and qemu-user.

SIMULATED_SEEDS=20

# foreign_tests ARCHITECTURE QEMU: the unit tests of libre and common, and some of the simulator's
# seeds. Both programs are built too, so that the compiler names each size that would be cut short.
foreign_tests() {
    local -x QEMU_LD_PREFIX=$root/build/sysroot/$1
    local programs

    have "${TRIPLETS[$1]}-gcc" "$2" apt-get || return 0
    unpack_packages "$QEMU_LD_PREFIX" "$1" "${LIBRARY_PACKAGES[@]}" ||
        { skip "its libraries cannot be had" && return; }
    built "$1" all tests/sim/simulate || return 0
    programs=$(sed -n 's/^check_PROGRAMS += //p' "$root"/tests/unit/{libre,common}.mk | xargs)
    unit_tests "$1" "check_PROGRAMS=$programs" "LOG_COMPILER=$2"
    attempt "the simulator on $1" simulate "$@"
}

# simulate ARCHITECTURE QEMU
simulate() {
    local log=$root/build/$1/simulate.log

    "$2" "$root/build/$1/tests/sim/simulate" 1 "$SIMULATED_SEEDS" >"$log" 2>&1 ||
        { tail "$log" && return 1; }
}

neon_test() {
    local folder=$root/build/neon header

    # Only this one header may come from the host's own include folder.
    header=$(pkg-config --variable=includedir libxxhash)/xxhash.h
    mkdir -p "$folder" && cp "$header" "$folder" &&
        aarch64-linux-gnu-gcc -std=c11 -O2 -Wall -Wextra -Wconversion -Werror -static \
            -D_GNU_SOURCE -I"$root" -isystem "$folder" -o "$folder/test_kernels" \
            "$root/tests/unit/test_kernels.c" "$root"/libre/sample/kernels*.c &&
        qemu-aarch64 "$folder/test_kernels"
}
