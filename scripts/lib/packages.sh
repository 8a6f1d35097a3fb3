# shellcheck shell=bash disable=SC2154 # common.sh sets $root
# Debian packages. Tools are installed. Servers and foreign libraries are only unpacked under
# build/, so that no service is started or enabled, and dpkg learns of no other architecture.

# The lists are for the scripts that source this file.
# shellcheck disable=SC2034
{
    LIBRARY_PACKAGES=(libuv1-dev libssl-dev libjansson-dev libzstd-dev libxxhash-dev libmnl-dev
        libsystemd-dev libpcap-dev zlib1g-dev libcmocka-dev)
    BUILD_PACKAGES=(gcc libc6-dev make autoconf automake pkg-config "${LIBRARY_PACKAGES[@]}")
    [[ $(dpkg --print-architecture 2>/dev/null) != amd64 ]] || BUILD_PACKAGES+=(libipsec-mb-dev)
    LAB_PACKAGES=(python3 iproute2 iputils-ping ethtool nftables util-linux mount)
    CLIENT_PACKAGES=(borgbackup curl git openssh-client rsync)
    RECIPE_PACKAGES=(libnfs-utils openssl skopeo smbclient zstd)
    RIVAL_PACKAGES=(fastd openvpn openssl tinc wireguard-go wireguard-tools)
    WAN_RIVAL_PACKAGES=(kcptun)
    FUZZ_PACKAGES=(clang libclang-rt-dev)
    LINT_PACKAGES=(clang-format clang-tidy musl-tools shellcheck flake8 mypy git)
}
declare -A SERVER_PACKAGES=([nginx]=nginx [initdb]=postgresql [prometheus]=prometheus
    [promtool]=prometheus [sshd]=openssh-server [docker-registry]=docker-registry [smbd]=samba
    [ganesha.nfsd]=nfs-ganesha-vfs)
SERVER_PACKAGES+=([rsyslogd]=rsyslog [redis-server]=redis-server [dnsmasq]=dnsmasq-base
    [dig]=bind9-dnsutils [fail2ban-regex]=fail2ban)

has_apt() {
    command -v apt-get >/dev/null
}

# apt_install APT-GET-COMMAND... -- ARGUMENT...: with fresh lists, and up to three times, since
# mirrors fail. A list that cannot be had matters only if the packages are in it.
apt_install() {
    local apt=() log=$root/build/apt.log pause

    while [[ $1 != -- ]]; do apt+=("$1") && shift; done
    apt+=(--yes --no-install-recommends -o Acquire::Retries=3 -o DPkg::Lock::Timeout=120)
    mkdir -p "$root/build"
    for pause in 0 5 20; do
        sleep "$pause"
        "${apt[@]}" update >"$log" 2>&1 || true
        ! "${apt[@]}" install "${@:2}" </dev/null >>"$log" 2>&1 || return 0
    done
    tail "$log" >&2
    return 1
}

# need_packages PACKAGE...: installs those that are missing; without apt, names them all.
need_packages() {
    local package missing=() sudo=()

    # shellcheck disable=SC2046 # names have no spaces
    set -- $(printf '%s\n' "$@" | sort -u)
    has_apt || { say "This needs what Debian calls: $*" && return; }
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
    apt_install "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get -- "${missing[@]}" ||
        die "could not install ${missing[*]}"
}

# unpack_packages FOLDER ARCHITECTURE PACKAGE...: makes the folder a tree of the packages, and of
# what they need that this system lacks. It takes no privilege, and runs no script of theirs.
unpack_packages() {
    local tree=$1 architecture=$2 state=$1/apt status=/dev/null archive
    shift 2

    [[ $(cat "$tree/packages" 2>/dev/null) != "$*" ]] || return 0
    has_apt || return
    say "Unpacking $* in $tree"
    [[ $architecture != "$(dpkg --print-architecture)" ]] || status=/var/lib/dpkg/status
    rm -rf "$tree"
    mkdir -p "$state"/{lists,archives}/partial "$tree/usr/lib"
    ln -s usr/lib "$tree/lib"
    apt_install apt-get -o Dir::State="$state" -o Dir::State::status="$status" \
        -o Dir::Cache="$state" -o Debug::NoLocking=true -o Acquire::Languages=none \
        -o APT::Architecture="$architecture" -o APT::Architectures="$architecture" \
        -- --download-only "$@" || return
    for archive in "$state"/archives/*.deb; do
        dpkg-deb --fsys-tarfile "$archive" | tar -xC "$tree" --keep-directory-symlink || return
    done
    rm -rf "$state"
    echo "$*" >"$tree/packages"
}

has_server() {
    command -v "$1" >/dev/null || compgen -G "/usr/lib/postgresql/*/bin/$1" >/dev/null
}

# need_servers PROGRAM...: puts on PATH those that the system lacks, as far as they can be had.
need_servers() {
    local program tree folder

    for program; do
        tree=$root/build/servers/${SERVER_PACKAGES[$program]}
        ! has_server "$program" || continue
        unpack_packages "$tree" "$(dpkg --print-architecture 2>/dev/null)" "${tree##*/}" ||
            { say "Could not get $program" && continue; }
        for folder in "$tree"/usr/{sbin,bin,lib/postgresql/*/bin}; do
            [[ ! -x $folder/$program ]] || PATH=$PATH:$folder
        done
        for folder in "$tree"/usr/lib/{*-linux-*{,/samba},ganesha}; do
            [[ ! -d $folder ]] || export LD_LIBRARY_PATH=${LD_LIBRARY_PATH:+$LD_LIBRARY_PATH:}$folder
        done
    done
}
