"""Real programs that send small messages. Only their addresses and files are configured."""
import itertools
import random
import re
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from bench.messages_scene import Client, Scene
from bench.report import Figures
from lab.host import LabError, shell, wait_until
from lab.programs import AS_USER, nginx_command, postgresql_program, start_postgresql
from lab.sshd import Sshd
from lab.traffic import udp_pair

SYSLOG_PORT, REDIS_PORT, DNS_PORT, HTTP_PORT = 514, 6379, 53, 8080
CLIENTS, TRANSACTIONS, STATEMENTS = 4, 60, 7  # of pgbench: each has so many of the next
NAMES = 50  # of hosts and of pages


def _installed(program: str, pattern: str) -> Path:
    """A path under the /usr that has the program, which may be an unpacked one."""
    if not (path := shutil.which(program)):
        raise LabError(f"{program} is not installed")
    return next(Path(path).resolve().parents[1].glob(pattern))


def _log_lines(kind: str) -> list[bytes]:
    """This machine's log of dpkg, or the lines of many programs that fail2ban has collected."""
    if kind == "dpkg":
        files = sorted(Path("/var/log").glob("dpkg.log*"))[:2]
    else:
        files = sorted(_installed("fail2ban-regex", "lib/*/*/fail2ban/tests/files/logs").iterdir())
    return [line + b"\n" for file in files if file.is_file()
            for line in file.read_bytes().splitlines() if line.strip() and line[:1] != b"#"]


def _rsyslogd(scene: Scene, name: str, config: str) -> list[str | Path]:
    (scene.folder / f"{name}.conf").write_text(config)
    return ["rsyslogd", "-n", "-iNONE", "-M", _installed("rsyslogd", "lib/*/rsyslog"),
            "-f", scene.folder / f"{name}.conf"]


def rsyslog(protocol: str, kind: str, rate: int, scene: Scene) -> Figures:
    local, log = scene.folder / "log.sock", scene.folder / "forwarded.log"
    log.touch()
    scene.serve(_rsyslogd(scene, "collector", f'module(load="im{protocol}")\n'
                          f'input(type="im{protocol}" port="{SYSLOG_PORT}")\n'
                          f"local0.* {log}\n"), SYSLOG_PORT)
    scene.client.start(_rsyslogd(
        scene, "forwarder", f'module(load="imuxsock" SysSock.Name="{local}")\n'
        f'local0.* action(type="omfwd" target="{scene.address}" protocol="{protocol}")\n'))
    wait_until(local.exists, "rsyslogd listens")
    logger = Client(scene.client, ["logger", "--socket", local, "--size", "8000",
                                   "--priority", "local0.info", "--tag", "app"])
    return scene.play(_log_lines(kind), rate, logger.send, lambda: log.read_bytes().count(b"\n"))


def _gauges() -> Iterator[bytes]:
    while True:
        for line in Path("/proc/vmstat").read_bytes().splitlines():
            yield b"web1.vmstat.%s:%s|g" % tuple(line.split())


def metrics(scene: Scene) -> Figures:
    """The kernel's counters in the format of statsd, one in each datagram."""
    received: list[bytes] = []
    with udp_pair(scene.client, scene.server, scene.address) as (near, far):
        far.setblocking(False)

        def arrived() -> int:
            with suppress(BlockingIOError):
                while True:
                    received.append(far.recv(1000))
            return len(received)

        return scene.play(_gauges(), 200, lambda gauge: (near.send(gauge), arrived()), arrived)


def _sessions(with_reads: bool) -> Iterator[bytes]:
    """Commands of a session store. Each has an answer with "OK" in it."""
    chance = random.Random(1)
    for second in itertools.count(1_700_000_000):
        key = f"session:{chance.randbytes(16).hex()}"
        yield (f"""SET {key} '{{"user":{chance.randrange(10**6)},"status":"OK","locale":"en-GB","""
               f""""cart":[{chance.randrange(10**4)}],"seen":{second}}}' EX 3600\n""").encode()
        if with_reads:
            yield f"GET {key}\n".encode()


def _redis(scene: Scene, name: str, *options: str) -> list[str | Path]:
    (scene.folder / name).mkdir()
    return ["redis-server", "--dir", scene.folder / name, "--protected-mode", "no", *options]


def redis_requests(scene: Scene) -> Figures:
    scene.serve(_redis(scene, "primary"), REDIS_PORT)
    client = Client(scene.client, ["redis-cli", "-h", scene.address])
    return scene.play(_sessions(with_reads=True), 40, client.send, lambda: client.count(b"OK"))


def redis_replication(scene: Scene) -> Figures:
    scene.serve(_redis(scene, "primary"), REDIS_PORT)
    scene.client.start(_redis(scene, "replica", "--replicaof", scene.address, str(REDIS_PORT)))
    wait_until(lambda: "link_status:up" in scene.client.run("redis-cli info", check=False),
               "the replica follows")
    writer = Client(scene.server, ["redis-cli"])
    return scene.play(_sessions(with_reads=False), 200, writer.send,
                      lambda: int(scene.client.run("redis-cli dbsize")))


def pgbench(scene: Scene) -> Figures:
    """Each client has a branch of its own on average, so that they seldom wait for locks."""
    program = postgresql_program("pgbench")
    local = start_postgresql(scene.server, scene.address)
    shell(f"{program} {local} --initialize --scale={CLIENTS} postgres")
    with scene.counting(CLIENTS * TRANSACTIONS * STATEMENTS) as figures:
        report = scene.client.run(
            f"{program} {local} --host={scene.address} --no-vacuum --random-seed=1"
            f" --client={CLIENTS} --transactions={TRANSACTIONS} postgres")
    return figures | {"latency": float(re.findall(r"latency average = ([\d.]+)", report)[0])}


def keystrokes(scene: Scene) -> Figures:
    """The terminal at the far end echoes each."""
    options = Sshd(scene.server).options.split()
    ssh = Client(scene.client, ["ssh", *options, "-tt", f"root@{scene.address}", "cat"])
    return scene.play(itertools.repeat(b"k"), 8, ssh.send, lambda: ssh.count(b"k"))


def _choices(pattern: bytes) -> Iterator[bytes]:
    chance = random.Random(1)
    while True:
        yield pattern % chance.randrange(NAMES)


def dns(scene: Scene) -> Figures:
    """Each query comes from another port."""
    hosts = scene.folder / "hosts"
    hosts.write_text("".join(f"198.51.100.{n} host{n}.office.test\n" for n in range(NAMES)))
    scene.serve(["dnsmasq", "--no-daemon", "--conf-file=/dev/null", "--no-resolv", "--no-hosts",
                 f"--addn-hosts={hosts}"], DNS_PORT)
    dig = Client(scene.client, ["stdbuf", "-oL", "dig", "-r", f"@{scene.address}", "+short",
                                "-f", "-"])
    return scene.play(_choices(b"host%d.office.test\n"), 20, dig.send,
                      lambda: dig.count(b"198.51.100."))


def http(scene: Scene) -> Figures:
    """Each request has a connection of its own, and a short answer."""
    answer = """'{"path":"$uri","request":"$request_id","status":"OK"}'"""
    scene.serve([*AS_USER, *nginx_command(
        scene.folder, f"server {{ listen {HTTP_PORT}; return 200 {answer}; }}")], HTTP_PORT)
    curl = Client(scene.client, ["xargs", "-n1", "-P4", "curl", "-qfs", "--noproxy", "*"])
    return scene.play(_choices(f"http://{scene.address}:{HTTP_PORT}/items/%d\n".encode()), 10,
                      curl.send, lambda: curl.count(b"OK"))
