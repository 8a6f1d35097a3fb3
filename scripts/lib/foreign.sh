# shellcheck shell=bash disable=SC2154 # common.sh sets $root
# The stages of scripts/test for other processors: Debian's cross compilers, and qemu-user.

SIMULATED_SEEDS=10

# runner ARCHITECTURE: prints the command that runs its programs. Most x86-64 kernels run those
# for i386 themselves, and ten times faster than qemu.
runner() {
    local sysroot=$root/build/sysroot/$1
    local libraries=$sysroot/usr/lib/i386-linux-gnu

    if [[ $1 == i386 ]] && "$libraries/ld-linux.so.2" --version &>/dev/null; then
        echo "env GCONV_PATH=$libraries/gconv $libraries/ld-linux.so.2 --library-path $libraries"
    else
        echo "qemu-$1 -L $sysroot"
    fi
}

# simulate ARCHITECTURE
simulate() {
    local log=$root/build/$1/simulate.log

    $(runner "$1") "$root/build/$1/tests/sim/simulate" 1 "$SIMULATED_SEEDS" >"$log" 2>&1 ||
        { tail "$log" && return 1; }
}

# foreign_tests ARCHITECTURE: the unit tests of libre and common, and some of the simulator's seeds.
# The programs are built too, so that the compiler names each size that would be cut short.
foreign_tests() {
    local programs

    have "${TRIPLETS[$1]}-gcc" "qemu-$1" apt-get || return 0
    unpack_packages "$root/build/sysroot/$1" "$1" "${LIBRARY_PACKAGES[@]}" ||
        { skip "its libraries cannot be had" && return; }
    built "$1" all tests/sim/simulate || return 0
    programs=$(sed -n 's/^check_PROGRAMS += //p' "$root"/tests/unit/{libre,common}.mk | xargs)
    unit_tests "$1" "check_PROGRAMS=$programs" "LOG_COMPILER=$(runner "$1")"
    attempt "the simulator on $1" simulate "$1"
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
