"""What `stats` says of real programs, and that the recipes which it names are there."""
import re

import pytest

from lab import sshd
from lab.content import text
from lab.programs import postgresql_program
from lab.recipes import PAGE, Scene, block, changed, command


@pytest.fixture
def scene(pair):
    made = Scene(pair)
    (made.srv / "data" / "page.html").write_bytes(text(2))
    return made


def unsaved(scene, sender):
    """The kinds and ports that make up most of it, on which both ends must agree."""
    one, other = sorted(scene.overlay, key=lambda daemon: daemon.host is not sender)
    sent, received = ([(entry["kind"], entry["port"]) for entry in entries
                       if entry["plain_bytes"] > 200_000]
                      for entries in (one.peer(other)["unsaved"]["tx"],
                                      other.peer(one)["unsaved"]["rx"]))
    assert sorted(sent) == sorted(received)
    return set(sent)


def assert_both_advise(scene, words, heading):
    for daemon in scene.overlay:
        assert re.search(f'{words}.*\n +to do: .*"{heading}"', daemon.ctl("stats").stdout)


def test_every_recipe_that_stats_names_is_in_the_page():
    source = (PAGE.parents[1] / "ctl" / "diagnosis_traffic.c").read_text()
    headings = set(re.findall(r'\\"(.*?)\\"', source))
    assert headings and headings <= set(re.findall(r"^## (.*)", PAGE.read_text(), re.MULTILINE))


@pytest.mark.needs("ssh", "sshd")
@pytest.mark.skipif(not sshd.can_run(), reason="sshd needs real root")
def test_ssh_is_named_and_new_data_in_retap_ssh_is_not(scene):
    tar = command("-cf - . | retap-ssh")
    scene.start_sshd()
    scene.run(scene.client, changed(tar, "retap-ssh", "ssh"))
    assert_both_advise(scene, "ssh on TCP port 22,", "Backups by ssh")

    scene.run(scene.client, f"head -c 3M /dev/urandom | gzip > /srv/data/new.gz; {tar}")
    assert sorted(kind for kind, _ in unsaved(scene, scene.client)) == ["other", "ssh"]
    assert all("to do: use" not in daemon.ctl("stats").stdout for daemon in scene.overlay)


@pytest.mark.needs("nginx", "curl")
def test_compression_is_told_apart_unless_it_saves_or_is_bypassed(scene):
    curl = "curl -fsS --compressed -o copy http://10.77.0.1"
    scene.serve_nginx("".join(f"server {{ listen {port}; root /srv/data; }}"
                              for port in (80, 8080, 8081, 8082)))
    for daemon in scene.overlay:
        daemon.interface["bypass"] = "tcp/8082"
        daemon.reload()
    scene.run(scene.client, f"gzip -k9 /srv/data/page.html; {curl}/page.html;"
                            f" {curl}:8082/page.html; {curl}:8080/page.html.gz;"
                            f" {curl}:8081/page.html.gz")
    assert unsaved(scene, scene.server) == {("compressed-http", 80), ("compressed", 8080)}


@pytest.mark.needs(postgresql_program("initdb"), "openssl")
def test_postgresql_in_tls_is_named(scene):
    local = scene.start_postgresql(tls=True)
    scene.run(scene.server,
              f"psql -X {local} shop -c 'create table t as select generate_series(1, 120000)'")
    scene.run(scene.client, changed(command("pg_dump '"), " sslmode=disable", ""))
    assert unsaved(scene, scene.server) == {("postgresql-tls", 5432)}
    assert_both_advise(scene, "PostgreSQL in TLS on TCP port 5432,", "PostgreSQL")


def test_the_rules_keep_overlay_addresses_off_the_underlay(scene):
    rules = scene.write("/etc/nftables.conf", block("table inet"))
    server, client = scene.server, scene.client
    for host in (server, client):
        host.run(f"nft -f {rules}")
    client.reach(server.overlay)

    client.run(f"nft flush ruleset; ip route add {server.overlay} via {server.underlay}")
    assert not client.answered_by(server.overlay)
    server.run("nft flush ruleset")
    client.reach(server.overlay)
    client.run(f"nft -f {rules}")
    before = server.kernel_counter("IcmpInEchos")
    assert not client.answered_by(server.overlay)
    assert server.kernel_counter("IcmpInEchos") == before
