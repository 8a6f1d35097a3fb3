"""Running the service: setting up, reloading, privileges, systemd, and watching it."""
import json
import re
import signal
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from checks import NOT_SAVED, SAVED, assert_carries, cost, session_stays
from lab.content import noise
from lab.host import PATIENCE, family_of, shell, wait_until
from lab.overlay import DEVICE
from lab.programs import PROMETHEUS_PORT, start_prometheus
from lab.traffic import connection, midway, transfer


def network_state(daemon):
    return [sorted(daemon.host.run(f"ip {command} dev {DEVICE}").splitlines())
            for command in ("-4 -br address show", "-6 -br address show scope global",
                            "-4 route show", "-6 route show")]


@pytest.mark.parametrize("mode", ["tap", "tun"])
def test_three_commands_on_each_host_connect_them(make_overlay, mode):
    hosts = make_overlay().lab.hosts
    files = {host: host.folder / host.name / "retap0.conf" for host in hosts}
    invitations = [
        re.search("retapctl .*add-peer.*", host.run(
            f"retapctl init --config {files[host]} --mode {mode} --address {host.overlay}/24"
            f" --peer-name {host.name} --store-directory {host.folder}/{host.name}/store"))[0]
        for host in hosts]
    for host, invitation in zip(hosts, reversed(invitations)):
        host.run(f"{invitation} --config {files[host]}")
        process = host.start(["unshare", "--mount", "sh", "-c", "mount -t tmpfs none /run &&"
                              f"exec retapd --config {files[host]}"])
    hosts[0].reach(hosts[1].overlay)
    transfer(*hosts, noise(1))
    assert hosts[0].name in shell(f"nsenter --mount --target {process.pid} retapctl stats")


@pytest.mark.sanitized
def test_reload_adds_and_removes_a_peer_and_spares_the_others(make_overlay):
    one, two, three = overlay = make_overlay(3, star=True)
    section = one.peers.pop(three.name)
    for daemon in overlay:
        daemon.start()
    one.wait_up()
    overlay.lab.shape(100)
    data = noise(4)
    with session_stays(one, two):
        one.peers[three.name] = section
        transfer(one.host, two.host, data, progress=midway(one.reload))
        one.wait_up()
        assert_carries(one, three)
        del one.peers[three.name]
        one.reload()
        assert [peer["name"] for peer in one.stats()["peers"]] == [two.name]
        assert not three.host.answered_by(one.host.overlay)
        assert cost(overlay, one, two, data) < SAVED


@pytest.mark.sanitized
def test_peers_come_and_go_under_traffic(make_overlay):
    one, two, three = make_overlay(3, star=True).up()
    three.host.start(["ping", "-q", "-i0.002", "-s1000", "-w60", one.host.overlay])
    with ThreadPoolExecutor() as pool, session_stays(one, two):
        bulk = pool.submit(transfer, two.host, one.host, noise(2) * 16)
        for _ in range(5):
            section = one.peers.pop(three.name)
            one.reload()
            one.peers[three.name] = section
            one.reload()
            one.wait_up()
            assert one.request("flush", peer=three.name)["ok"]
        bulk.result()


def test_reload_gives_the_state_of_a_fresh_start(make_overlay):
    one, two, three = overlay = make_overlay(3, mode="tun")
    one.add_peer(two, allowed_ips="10.77.0.2/32, 10.8.0.0/16, fd08::/32")
    one.add_peer(three, allowed_ips="10.9.0.0/16, 10.10.0.0/16")
    overlay.up()
    before = network_state(one)
    del one.peers[three.name]
    one.add_peer(two, allowed_ips="10.77.0.2/32, 10.9.0.0/16")
    one.interface.update(address="10.77.0.11/24, fd78::1/64", mtu=1300)
    one.reload()
    reloaded = network_state(one)
    assert "mtu 1300" in one.host.run(f"ip link show {DEVICE}")
    one.stop()
    one.start()
    assert before != reloaded == network_state(one)


def test_reload_follows_a_changed_key(pair):
    one, two = pair
    two.stop()
    two.public_key = two.new_key()
    two.start()
    one.wait_peer(two, reason="wrong-key")
    one.add_peer(two)
    one.reload()
    assert_carries(one, two)


def test_sighup_applies_a_new_rule(pair):
    one, two = pair
    data = noise(2)
    transfer(one.host, two.host, data)
    one.interface.update(bypass=f"{two.host.overlay}/32", mtu=1300)
    one.write_config()
    one.process.send_signal(signal.SIGHUP)
    wait_until(lambda: one.stats()["mtu"] == 1300, "the reload is done")
    assert cost(pair, one, two, data) > NOT_SAVED


def test_reload_names_what_needs_a_restart(pair):
    one, two = pair
    one.interface.update(listen=7471, cache_size="64M")
    with session_stays(one, two):
        assert set(one.reload()["needs_restart"]) == {"listen", "cache-size"}
        assert_carries(one, two)


@pytest.mark.sanitized
def test_a_broken_file_leaves_the_old_configuration_in_force(pair):
    one, two = pair
    one.interface["address"] = "10.77.0.11/24"
    one.peers[two.name]["endpiont"] = "192.0.2.9"
    one.write_config()
    with session_stays(one, two):
        refusal = one.ctl("reload")
        assert refusal.returncode == 1
        assert "h1.conf:" in refusal.stderr and "endpoint" in refusal.stderr
        assert_carries(two, one)


def test_check_needs_no_privilege_and_prints_a_valid_file(make_overlay):
    one, _ = make_overlay()
    one.write_config()
    check = f"setpriv --bounding-set=-all retapd --check --config {one.config_file}"
    printed = one.host.run(check)
    assert "cache-size" in printed and one.key_file.read_text().strip() not in printed
    one.config_file.write_text(printed, encoding="utf-16")
    assert one.host.run(check) == printed
    assert not one.host.has_device(DEVICE)


class Supervisor:
    """Starts a daemon as systemd does, and hears its notifications."""

    def __init__(self, daemon):
        path = daemon.host.folder / "notify"
        self.socket = daemon.host.cleanup.enter_context(
            socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        self.socket.bind(str(path))
        self.socket.settimeout(PATIENCE)
        self.heard = []
        daemon.launch(["env", f"NOTIFY_SOCKET={path}", "WATCHDOG_USEC=1000000"])

    def expect(self, start):
        """Skips to the next line that starts so."""
        for _ in range(100):
            while self.heard:
                if (line := self.heard.pop(0)).startswith(start):
                    return line
            self.heard = self.socket.recv(4096).decode().splitlines()
        pytest.fail(f"no notification starts with {start}")


@pytest.mark.parametrize("mode", ["tap", "tun"])
def test_ready_means_bindable_with_every_peer_down(make_overlay, mode):
    one, _ = make_overlay(mode=mode)
    Supervisor(one).expect("READY=1")
    for address in (one.host.overlay6, one.host.overlay):
        with one.host.open_socket(family_of(address)) as service:
            service.bind((address, 80))


def test_systemd_hears_of_life_savings_reloads_and_the_end(make_overlay):
    one, two = overlay = make_overlay()
    supervisor = Supervisor(one)
    supervisor.expect("READY=1")
    overlay.up()
    transfer(one.host, two.host, noise(1) * 4)
    supervisor.expect("WATCHDOG=1")
    supervisor.expect("WATCHDOG=1")
    wait_until(lambda: "%" in supervisor.expect("STATUS="), "the status has the savings")
    for text in (one.config_file.read_text(), "broken"):
        one.config_file.write_text(text)
        one.process.send_signal(signal.SIGHUP)
        supervisor.expect("RELOADING=1")
        supervisor.expect("READY=1")
    one.process.terminate()
    supervisor.expect("STOPPING=1")
    assert one.wait_exit() == 0


@pytest.mark.sanitized
def test_the_local_socket_survives_bad_requests(pair):
    one, two = pair
    for request in (b"{\n", b"[]\n", b'{"command":7}\n', b'{"command":"dance"}\n', b"\xff\0\n"):
        with socket.socket(socket.AF_UNIX) as local, local.makefile("rb") as answers:
            local.settimeout(PATIENCE)
            local.connect(str(one.socket_file))
            local.sendall(request)
            assert json.loads(answers.readline())["error"]
    with socket.socket(socket.AF_UNIX) as deaf:
        deaf.connect(str(one.socket_file))
        deaf.sendall(b'{"command":"stats"}\n' * 2000)
        assert_carries(one, two)
    assert json.loads(one.ctl("stats", "--json").stdout)["peers"][0]["state"] == "up"
    assert two.name in one.ctl("stats").stdout


def test_top_shows_the_busiest_flow(pair):
    one, two = pair
    with (connection(one.host, two.host, two.host.overlay) as (near, far),
          ThreadPoolExecutor() as pool):
        top = pool.submit(one.ctl, "top", "--interval", "500ms")
        while not top.done():  # however long it takes to start
            near.sendall(noise(0.01))
            far.recv(1 << 16)
    assert two.name in top.result().stdout and two.host.overlay in top.result().stdout


def test_nothing_but_the_control_port_listens_by_default(pair):
    one, _ = pair
    assert [line.split()[3] for line in one.host.run("ss -Hltn").splitlines()] == ["*:7470"]


@pytest.mark.needs("prometheus", "promtool", "curl")
def test_prometheus_scrapes_the_metrics(make_overlay):
    one, two = overlay = make_overlay(metrics_listen=9747).up()
    transfer(one.host, two.host, noise(1))
    curl = "curl -q --fail --silent --noproxy '*'"
    for metrics in (one.ctl("metrics").stdout, one.host.run(f"{curl} 127.0.0.1:9747/metrics")):
        assert "\nretap_" in metrics
        (overlay.lab.folder / "metrics").write_text(metrics.strip() + "\n")
        shell(f"promtool check metrics < {overlay.lab.folder}/metrics")
    assert not two.host.run(f"{curl} {one.host.underlay}:9747/metrics", check=False)

    start_prometheus(one.host, "127.0.0.1", json.dumps({"scrape_configs": [{
        "job_name": "retap", "scrape_interval": "1s",
        "static_configs": [{"targets": ["127.0.0.1:9747"]}]}]}))
    query = (f"{curl} 127.0.0.1:{PROMETHEUS_PORT}/api/v1/query"
             """ --data-urlencode 'query=max({__name__=~"retap_.*plain_bytes_total"})'""")
    [series] = wait_until(lambda: json.loads(one.host.run(query))["data"]["result"],
                          "Prometheus has scraped")
    assert float(series["value"][1]) > len(noise(1))
