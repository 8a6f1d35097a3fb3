# shellcheck shell=bash disable=SC2154 # common.sh sets $root
# The stages of scripts/test for other processors: Debian's cross compilers, and qemu-user.

SIMULATED_SEEDS=20

# foreign_tests ARCHITECTURE QEMU: libre's unit tests, and a part of the simulator's seeds.
foreign_tests() {
    local sysroot=$root/build/sysroot/$1 programs

    have "${TRIPLETS[$1]}-gcc" "$2" apt-get || return 1
    unpack_packages "$sysroot" "$1" "${LIBRARY_PACKAGES[@]}" ||
        { skip "its libraries cannot be had" && return 1; }
    programs=$(sed -n 's/^check_PROGRAMS += //p' "$root/tests/unit/libre.mk" | xargs)
    export QEMU_LD_PREFIX=$sysroot
    # libre's tests need neither the programs nor the manual.
    unit_tests "$1" "check_PROGRAMS=$programs" "LOG_COMPILER=$2" bin_PROGRAMS= sbin_PROGRAMS= \
        noinst_LIBRARIES=
    built "$1" tests/sim/simulate && attempt "the simulator on $1" simulate "$@"
}

# simulate ARCHITECTURE QEMU
simulate() {
    local log=$root/build/$1/simulate.log

    "$2" "$root/build/$1/tests/sim/simulate" 1 "$SIMULATED_SEEDS" >"$log" 2>&1 ||
        { tail "$log" && return 1; }
}

# A size that 32 bits cannot hold must be refused, and must not become another size.
large_cache_test() {
    local folder=$root/build/armhf said

    qemu-arm "$folder/ctl/retapctl" genkey >"$folder/large.key" && chmod 600 "$folder/large.key"
    printf '%s\n' '[interface]' 'cache-size = 4G' "private-key-file = $folder/large.key" \
        "control-socket = large.sock" 'udp-gro = no' >"$folder/large.conf"
    said=$("${isolate[@]}" timeout 20 qemu-arm "$folder/daemon/retapd" --config \
        "$folder/large.conf" 2>&1)
    [[ $said == *"lower cache-size"* ]] || { echo "retapd said: $said" && return 1; }
}

# Both programs are built too, since the compiler finds each size that would be cut short.
armhf_tests() {
    local isolate

    foreign_tests armhf qemu-arm && built armhf || return 0
    find_namespaces || { skip "$no_namespaces" && return; }
    attempt "cache-size = 4G on armhf" large_cache_test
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
