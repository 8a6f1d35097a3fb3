"""What is released keeps working: this build beside each commit in the file `releases`.

h2 runs the release, and the other hosts run this build.
"""
import json
import re
from collections import defaultdict
from pathlib import Path

import pytest

from checks import SAVED, assert_carries, built_release, cost, slice_datagrams, start_release
from lab.content import noise, text
from lab.host import shell, wait_until
from lab.traffic import transfer

HERE = Path(__file__).resolve().parent
RELEASES = re.findall(r"^\w+", (HERE / "releases").read_text(), re.MULTILINE)

KEY = "11qYAYKxCrfVS/7TyWQHOg7hcvPapiMlrwIaaPcHURo="
FLAG = ["yes", "no"]
# For each key that was ever released: every name that it takes, each form, and its limits.
INTERFACE_VALUES = {
    "name": ["retap1", "fifteen-letters"],
    "mode": ["tap", "tun"],
    "address": ["none", "10.77.0.1", "10.77.0.1/24, fd77::1/64"],
    "bridge": ["none", "br0"],
    "mtu": ["auto", "576", "9000"],
    "mac-aging": ["1s", "24h"],
    "listen": ["7471", "192.0.2.1:1", "[2001:db8::1]:65535"],
    "metrics-listen": ["off", "9747", "[::1]:9747"],
    "control-socket": ["/run/a.sock", "a.sock"],
    "private-key-file": ["/etc/a.key", "a.key"],
    "user": ["none", "nobody"],
    "log-level": ["error", "warning", "info", "debug"],
    "cipher": ["auto", "aes-256-gcm", "chacha20-poly1305"],
    "rekey-interval": ["1s", "5m"],
    "keepalive": ["1000ms", "10m"],
    "workers": ["auto", "1", "8"],
    "cache-size": ["4M", "512MiB", "1GB"],
    "compress": ["auto", "always", "never"],
    "sampler": ["textiness", "textiness-paper", "fixed", "modp", "winn", "maxp", "samplebyte"],
    "period": ["auto", "32"],
    "chunk-size": ["16", "256"],
    "overlap": ["none", "half", "any"],
    "cache-policy": ["lsa", "fifo", "lru", "mru", "random"],
    "min-payload": ["0", "65535"],
    "bypass": ["none", "tcp/443, udp/1024-65535, 10.0.5.0/24, fd05::/64", "tcp/80; tcp/8080"],
    "summary-interval": ["off", "100ms", "1h"],
    "summary-size": ["1K", "4M"],
    **dict.fromkeys(["install-routes", "checksum-offload", "tso", "udp-gso", "udp-gro", "dedup",
                     "runs", "text-bypass", "bypass-encrypted"], FLAG),
}
PEER_VALUES = {
    "public-key": [KEY],
    "endpoint": ["none", "192.0.2.2", "[2001:db8::2]:1", "peer.test:7471"],
    "allowed-ips": ["10.77.0.2", "10.8.0.0/16, fd08::/32", "0.0.0.0/0"],
    "share-group": ["none", "site"],
}


@pytest.fixture(params=RELEASES)
def release(request):
    """The folder of its programs."""
    return built_release(request.param)


@pytest.fixture
def make_mixed(make_overlay, release):
    def make(size, mode, **options):
        overlay = make_overlay(size, mode=mode, share_group="site", summary_interval="100ms",
                               **options)
        start_release(overlay.daemons[1], release)
        return overlay.up()

    return make


def wait_told(sender, receiver, data):
    """Until the receiver's summary is whole at the sender, and has about as much as the data."""
    def is_told():
        told = receiver.peer(sender)["summary"]["published"]
        heard = sender.peer(receiver)["summary"]["received"]
        return told and heard and told["pieces"] == heard["pieces"] > len(data) / 620

    wait_until(is_told, f"{sender.name} has the summary of {receiver.name}")


def test_slices_for_a_release_shrink_with_loss_and_grow_again(make_mixed):
    new, old = overlay = make_mixed(2, "tap")
    overlay.lab.shape(200)
    wait_until(lambda: slice_datagrams(new, old) >= 16, "slices are large")
    overlay.lab.lose(3)
    wait_until(lambda: slice_datagrams(new, old) <= 2, "slices are small")
    overlay.lab.heal()
    wait_until(lambda: slice_datagrams(new, old) >= 16, "slices are large again")


@pytest.mark.parametrize("mode, cipher", [("tap", "aes-256-gcm"), ("tun", "chacha20-poly1305")])
def test_traffic_crosses_and_repeats_are_saved_both_ways(make_mixed, mode, cipher):
    new, old = overlay = make_mixed(2, mode, cipher=cipher, compress="always", rekey_interval="1s")
    for sender, receiver in ((new, old), (old, new)):
        data = noise(2) + text(1)
        transfer(sender.host, receiver.host, data, receiver.host.overlay6, steady=True)
        assert cost(overlay, sender, receiver, data) < SAVED
        assert sender.peer(receiver)["tx"]["compression_saved_bytes"] > 0

    def have_rekeyed():
        assert_carries(new, old)
        return new.peer(old)["rx"]["rekeys"] and old.peer(new)["rx"]["rekeys"]

    wait_until(have_rekeyed, "both have changed their keys")
    for peer in (new.peer(old), old.peer(new)):
        assert peer["rx"]["malformed_records"] == peer["tx"]["malformed_records"] == 0


@pytest.mark.parametrize("mode", ["tap", "tun"])
@pytest.mark.parametrize("summary_of", ["the release", "this build"])
def test_each_uses_the_summary_of_the_other(make_mixed, mode, summary_of):
    new, old, third = overlay = make_mixed(3, mode)
    sender, receiver = (new, old) if summary_of == "the release" else (old, new)
    data = noise(4)
    transfer(third.host, receiver.host, data, steady=True)
    wait_told(sender, receiver, data)
    assert cost(overlay, sender, receiver, data) < 2 * SAVED
    assert sender.peer(receiver)["tx"]["summary_saved_bytes"] > 0.8 * len(data)


@pytest.mark.parametrize("mode", ["tap", "tun"])
def test_an_upgrade_in_place_and_the_way_back(make_mixed, release, mode):
    new, old = overlay = make_mixed(2, mode)
    for wrapper in ([], ["env", f"PATH={release}"]):
        assert_carries(new, old)
        old.stop()
        old.start(wrapper)
        overlay.up()
        data = noise(2)
        transfer(new.host, old.host, data, steady=True)
        assert cost(overlay, new, old, data) < SAVED


def members(value, path="", found=None):
    """The types of what stands at each path. All items of a list have one path."""
    found = defaultdict(set) if found is None else found
    found[path].add(type(value).__name__)
    if isinstance(value, dict):
        for name, item in value.items():
            members(item, f"{path}.{name}", found)
    elif isinstance(value, list):
        for item in value:
            members(item, f"{path}[]", found)
    return found


def assert_keeps_members(released, ours):
    released, ours = members(released), members(ours)
    assert {path: ours[path] for path in released} == released


def metric_shapes(metrics):
    """The type of each metric, and the names of its labels."""
    return {re.sub(r'="[^"]*"| [-+.\de]+$', "", line) for line in metrics.splitlines()
            if not line.startswith("# HELP")}


@pytest.mark.parametrize("mode", ["tap", "tun"])
def test_json_members_and_metrics_stay(make_mixed, release, mode):
    new, old, third = make_mixed(3, mode)
    for receiver, other in ((new, old), (old, new)):
        data = noise(4)
        transfer(third.host, receiver.host, data, steady=True)
        wait_told(other, receiver, data)
    assert_carries(new, old)  # only recent flows are listed
    released = f"{release}/retapctl --socket {old.socket_file}"
    answers = [json.loads(printed) for printed in (shell(f"{released} stats --json"),
                                                   new.ctl("stats", "--json").stdout)]
    for stats in answers:  # what each shows of the other has every member
        del stats["peers"][1:]
    assert_keeps_members(*answers)
    shapes = metric_shapes(shell(f"{released} metrics"))
    assert shapes and shapes <= metric_shapes(new.ctl("metrics").stdout)
    for command in ("reload", "flush", "unknown"):
        assert_keeps_members(old.request(command), new.request(command))


def test_each_retapctl_reads_the_other_daemon(make_mixed, release):
    new, old = make_mixed(2, "tap")
    assert_carries(new, old)
    for program, daemon, peer in ((release / "retapctl", new, old), ("retapctl", old, new)):
        command = f"{program} --socket {daemon.socket_file}"
        for words in ("stats", "stats --json", "metrics", "top --interval 100ms --count 1"):
            assert peer.name in shell(f"{command} {words}")
        assert "Reloaded" in shell(f"{command} reload")
        assert daemon.peer(peer)["tx"]["cache_bytes"] > 1 << 20
        shell(f"{command} flush {peer.name}")
        assert daemon.peer(peer)["tx"]["cache_bytes"] < 1 << 20
        assert_carries(daemon, peer)


def test_the_json_of_analyze_stays(release, tmp_path):
    (tmp_path / "data").write_bytes(text(0.2) * 2)
    for options in ("", "--compare"):
        assert_keeps_members(*(
            json.loads(shell(f"{program} analyze --json {options} --files {tmp_path}/data"))
            for program in (release / "retapctl", "retapctl")))


def settings(program, file):
    return {line for line in shell(f"{program} --check --config {file}").splitlines()
            if " = " in line}


def test_every_key_value_and_default_reads_the_same(release, tmp_path):
    file = tmp_path / "retap0.conf"

    def compare(interface="", peer=f"public-key = {KEY}"):
        file.write_text(f"[interface]\n{interface}\n[peer far]\n{peer}\n")
        released = settings(release / "retapd", file)
        assert released <= settings("retapd", file)
        return released

    keys = {line.split()[0] for line in compare()}
    assert len(keys) > 30
    for key in sorted(keys - {"public-key"}):
        for value in (INTERFACE_VALUES | PEER_VALUES)[key]:
            line, peer = f"{key} = {value}", f"public-key = {KEY}\n"
            if key == "allowed-ips":
                compare("mode = tun", peer + line)
            elif key in PEER_VALUES:
                compare(peer=peer + line)
            else:
                compare(line, peer + "allowed-ips = 10.77.0.2" * (line == "mode = tun"))


def test_each_reads_the_key_files_of_the_other(release, tmp_path):
    programs = (release / "retapctl", "retapctl")
    for maker in programs:
        shell(f"{maker} genkey > {tmp_path}/key")
        assert len({shell(f"{program} pubkey < {tmp_path}/key") for program in programs}) == 1


def test_each_accepts_the_invitation_of_the_other(make_overlay, release):
    new, old = make_overlay().lab.hosts
    programs = {new: "retapctl", old: release / "retapctl"}
    files = {host: host.folder / host.name / "retap0.conf" for host in programs}
    advice = {host: host.run(f"{program} init --config {files[host]} --mode tun"
                             f" --address {host.overlay}/24 --peer-name {host.name}")
              for host, program in programs.items()}
    for guest, inviter in ((new, old), (old, new)):
        invitation = re.search("retapctl( .*add-peer.*)", advice[inviter])[1]
        guest.run(f"{programs[guest]} {invitation} --config {files[guest]}")
        assert f"allowed-ips = {inviter.overlay}/32" in settings("retapd", files[guest])


def flags(program, command=""):
    return set(re.findall(r"(?<![\w-])--[a-z][a-z-]+", shell(f"{program} {command} --help")))


def test_commands_and_flags_stay(release):
    commands = re.findall(r"^  ([a-z][a-z-]+)  ", shell(f"{release}/retapctl --help"), re.MULTILINE)
    assert len(commands) >= 10
    assert flags(release / "retapd") <= flags("retapd")
    for command in ("", *commands):
        assert flags(release / "retapctl", command) <= flags("retapctl", command)
