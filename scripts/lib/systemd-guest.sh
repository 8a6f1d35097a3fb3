# shellcheck shell=bash
# What scripts/test-systemd runs inside its virtual machine, and nowhere else.
#
#   retapd@near 10.77.0.1 ==== overlay ==== 10.77.0.2 retapd@far (in the namespace "far")
#                192.0.2.1 ------ veth ----- 192.0.2.2

set -uo pipefail

[[ -e /opt/retap.deb ]] || exit
failures=0

# check WHAT COMMAND...
check() {
    local output

    if output=$("${@:2}" 2>&1); then
        echo "ok: $1"
    else
        printf 'FAILED: %s\n%s\n' "$1" "$output"
        failures=$((failures + 1))
    fi
}

eventually() {
    local deadline=$((SECONDS + 90))

    until "$@"; do
        ((SECONDS < deadline)) || return 1
        sleep 1
    done
}

fails() {
    ! "$@"
}

property() {
    systemctl show --value --property "$1" retapd@near
}

# has_property NAME PATTERN
has_property() {
    property "$1" | grep -E "$2"
}

logged() {
    journalctl --no-pager "${@:2}" | grep -F "$1"
}

# goes_by DEVICE ADDRESS
goes_by() {
    ip route get "$2" | grep " dev $1 "
}

answers() {
    ping -c1 -W1 10.77.0.2
}

sent() {
    retapctl --interface near stats --json | jq ".peers[0].tx.$1"
}

lay_cable() {
    ip netns add far && ip link add cable type veth peer name cable netns far &&
        ip address add 192.0.2.1/24 dev cable && ip link set cable up &&
        ip -n far address add 192.0.2.2/24 dev cable && ip -n far link set cable up &&
        mkdir /etc/systemd/system/retapd@far.service.d &&
        printf '[Service]\nNetworkNamespacePath=/run/netns/far\n' \
            >/etc/systemd/system/retapd@far.service.d/namespace.conf &&
        systemctl daemon-reload
}

# init NAME NUMBER: prints the arguments of the add-peer command that retapctl suggests.
init() {
    retapctl --interface "$1" init --address "10.77.0.$2/24,fd77::$2/64" --peer-name "$1" \
        --endpoint "192.0.2.$2" --store-size 64M | sed -n 's/^  retapctl .* add-peer //p'
}

configure() {
    local near far

    read -ra near < <(init near 1) && read -ra far < <(init far 2) &&
        retapctl --interface near add-peer "${far[@]}" &&
        retapctl --interface far add-peer "${near[@]}"
}

is_unprivileged() {
    local status

    status=/proc/$(property MainPID)/status
    grep -E '^Uid:\s+[1-9]' "$status" && grep -E '^CapEff:\s+0+1000$' "$status"
}

transfer() {
    timeout 120 ip netns exec far nc -dl 5000 >/opt/received &
    eventually nc -N 10.77.0.2 5000 </opt/data && wait $! && cmp /opt/data /opt/received
}

repeat_is_cheap() {
    local before

    before=$(sent wire_bytes) && transfer &&
        (($(sent wire_bytes) - before < $(stat -c %s /opt/data) / 10))
}

# store_has NAME CONDITION: in the words of jq.
store_has() {
    retapctl --interface "$1" stats --json | jq --exit-status ".store | ., ($2)"
}

stores_have() {
    store_has near "$1" && store_has far "$1"
}

is_private() {
    stat -Lc %a "$1" | grep -x 700 && fails runuser -u nobody -- ls "$1/"
}

# As retap(7) says to.
move_store() {
    useradd --system retap && install -d -o retap -m 700 /srv/retap &&
        printf '%s\n' '[Unit]' RequiresMountsFor=/srv/retap \
            '[Service]' User=retap ReadWritePaths=/srv/retap \
            >/etc/systemd/system/retapd@far.service.d/store.conf &&
        sed -i 's|^store-size.*|&\nstore-directory = /srv/retap|' /etc/retap/far.conf &&
        systemctl daemon-reload && systemctl restart retapd@far
}

# comes_back_after COMMAND...: with a new process, and with traffic.
comes_back_after() {
    local old

    old=$(property MainPID)
    "$@" && eventually fails has_property MainPID "^($old|0)\$" && eventually answers
}

test_start() {
    check "the package installs" dpkg --install /opt/retap.deb
    check "the unit is valid" systemd-analyze verify --man=no retapd@near.service
    check "its exposure is 2.5 or less" systemd-analyze security --threshold=25 retapd@near.service
    check "the hosts are cabled" lay_cable
    check "init and add-peer configure both" configure
    check "one instance starts alone" systemctl enable --now retapd@near
    check "ready means that its address works" ping -c1 -W1 fd77::1
    check "retapctl finds the only daemon" retapctl stats
    check "the second starts" systemctl enable --now retapd@far
    check "the daemon is not root, and has only CAP_NET_ADMIN" is_unprivileged
    check "others cannot use its socket" fails runuser -u nobody -- retapctl --interface near stats
}

test_traffic() {
    head -c 4M /dev/urandom >/opt/data
    check "the peer answers" eventually answers
    check "a file arrives whole" transfer
    check "its repeat costs less than a tenth" repeat_is_cheap
    check "the status line shows savings" eventually has_property StatusText 'saved'
}

test_reload() {
    local file=/etc/retap/near.conf

    sed -i 's|^address = 10.77.0.1/24|&, 10.78.0.1/24|' $file
    check "a reload succeeds" systemctl reload retapd@near
    check "it has added the address" ping -c1 -W1 10.78.0.1
    check "it has kept the history" repeat_is_cheap
    sed -i 's/^listen/lsiten/' $file
    check "a reload of a broken file fails" fails systemctl reload retapd@near
    check "the journal has the cause as an error" eventually logged "'lsiten'" --priority=err
    check "the overlay stays" answers
    sed -i 's/^lsiten/listen/' $file
    mv /etc/retap/near.key /opt/near.key
    (umask 077 && retapctl genkey >/etc/retap/near.key)
    check "a reload with a new key succeeds" systemctl reload retapd@near
    check "and asks for a restart" eventually logged "a restart is needed for: private-key-file"
    mv /opt/near.key /etc/retap/near.key
}

# Another overlay, whose peer is never up. The unit's sandbox must let it route.
test_full_tunnel() {
    retapctl --interface exit init --mode tun --address 10.79.0.1/24 --endpoint 192.0.2.1 >/dev/null
    retapctl --interface exit add-peer far "$(retapctl genkey | retapctl pubkey)" \
        --endpoint 198.51.100.2 --allowed-ips 0.0.0.0/0,::/0 >/dev/null
    ip route add default via 192.0.2.2
    check "a full tunnel starts" systemctl start retapd@exit
    check "it takes the Internet" goes_by exit 203.0.113.9
    check "but not its endpoint" goes_by cable 198.51.100.2
    check "the other overlay stays" answers
    check "the full tunnel stops" systemctl stop retapd@exit
    check "and leaves no rule" fails grep 7470 <(ip -4 rule && ip -6 rule)
    ip route delete default
}

test_restart() {
    check "the watchdog has not fired" has_property NRestarts '^0$'
    check "a restart" comes_back_after systemctl restart retapd@near
    check "a crash is followed by a restart" comes_back_after kill -KILL "$(property MainPID)"
    check "a hang is too" comes_back_after kill -STOP "$(property MainPID)"
    check "an upgrade restarts it" comes_back_after dpkg --install /opt/retap.deb
}

test_store() {
    local store=/var/cache/retap/near sound='.state == "ready" and .trouble == null'

    check "both stores hold the file" eventually stores_have '.plain_bytes > 4e6'
    check "the sandbox has refused them nothing" stores_have "$sound"
    check "the store is private" is_private $store
    check "and tagged as a cache" grep '^Signature: 8a477f59' $store/CACHEDIR.TAG
    check "both daemons stop" systemctl stop retapd@near retapd@far
    check "and start" systemctl start retapd@near retapd@far
    check "their stores are back" eventually stores_have "$sound and .plain_bytes > 4e6"
    check "the peer answers again" eventually answers
    check "the repeat still costs less than a tenth" repeat_is_cheap
    check "a store moves to another directory" move_store
    check "and is ready there" eventually store_has far "$sound"
    check "the peer answers after the move" eventually answers
    check "a file arrives after the move" transfer
    check "and is stored" eventually store_has far '.directory == "/srv/retap" and .pages > 0'
}

test_stop() {
    check "it stops" systemctl stop retapd@near
    check "with success" has_property Result '^success$'
    check "its device is gone" fails ip link show near
    check "its socket is gone" fails ls /run/retap/near
    rm /etc/retap/near.key
    check "without its key it does not start" fails systemctl start retapd@near
    check "and says why" eventually logged "near.key: cannot read the private key"
    check "the package is removed" dpkg --purge retap
    check "that stops the other instance" fails systemctl is-active retapd@far
    check "and removes the stores" fails grep . <(find /var/cache -name retap)
}

test_start
test_traffic
systemctl status --no-pager retapd@near
test_reload
test_full_tunnel
test_store
test_restart
test_stop
if ((failures)); then
    journalctl --no-pager --unit 'retapd@*'
else
    echo "all passed"
fi
sleep 1 # the serial line drains
