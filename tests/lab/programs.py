"""Real servers and their clients. Each program verifies its results and measures its steps."""
import gzip
import http.client
import re
import shutil
import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

from lab.content import edited
from lab.host import PATIENCE, Host, LabError, shell, wait_until
from lab.network import Lab

# These servers refuse to run as root, or would change to a user that a user namespace lacks.
AS_USER = ["unshare", "--map-user=1000", "--map-group=1000"]
PROMETHEUS_PORT = 9090
SCRAPES = 50


class Site:
    """The lab's first host serves at `address`, and its second is the client."""

    def __init__(self, lab: Lab, address: str, documents: Sequence[bytes]) -> None:
        self.lab = lab
        self.server, self.client = lab.hosts[:2]
        self.address = address
        self.files = {f"{number}.txt": data for number, data in enumerate(documents)}
        self.served = lab.folder / "served"
        self.wire_bytes: dict[str, int] = {}  # by step

    @contextmanager
    def step(self, name: str) -> Iterator[None]:
        before = self.lab.wire_bytes()
        yield
        self.wire_bytes[name] = self.lab.wire_bytes() - before

    def publish(self) -> None:
        self.served.mkdir(exist_ok=True)
        for name, data in self.files.items():
            (self.served / name).write_bytes(data)

    def edit_every_tenth_file(self) -> None:
        for name in list(self.files)[::10]:
            self.files[name] = edited(self.files[name], 3)
        self.publish()

    def serve(self, command: Sequence[str | Path], port: int) -> None:
        self.server.start([*AS_USER, *command])
        wait_until(lambda: self.server.listens(port), f"{command[0]} listens")

    def fetch(self, step: str, command: str) -> None:
        """Runs a command that copies the served files into the current folder."""
        copy = self.lab.folder / "copy"
        copy.mkdir()
        with self.step(step):
            self.client.run(f"cd {copy} && {command}")
        if {path.name: path.read_bytes() for path in copy.iterdir()} != self.files:
            raise LabError(f"{step}: the copy differs from what was served")
        shutil.rmtree(copy)


def nginx_command(folder: Path, settings: str) -> list[str | Path]:
    """`settings` are for its http block."""
    temporary = "".join(f"{kind}_temp_path {folder}/nginx;"
                        for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/nginx.pid; events {{}}"
        f"http {{ access_log off; sendfile on; {temporary} {settings} }}")
    return ["nginx", "-e", "stderr", "-c", folder / "nginx.conf"]


def nginx(site: Site) -> None:
    site.publish()
    site.serve(nginx_command(site.lab.folder,
                             f"server {{ listen {site.address}:8080; root {site.served}; }}"), 8080)
    curl = (f"curl -q --fail --silent --show-error --noproxy '*' --remote-name"
            f" 'http://{site.address}:8080/[0-{len(site.files) - 1}].txt'")
    site.fetch("first fetch", curl)
    site.edit_every_tenth_file()
    site.fetch("again, a tenth of the files edited", curl)


def rsync(site: Site) -> None:
    config = site.lab.folder / "rsyncd.conf"
    config.write_text("use chroot = no\nreverse lookup = no\nlog file = /dev/null\n"
                      f"[files]\npath = {site.served}\n")
    site.publish()
    site.serve(["rsync", "--daemon", "--no-detach", "--port=8730", f"--address={site.address}",
                f"--config={config}"], 8730)
    command = f"env -u RSYNC_PROXY rsync --recursive rsync://{site.address}:8730/files/ ."
    site.fetch("first copy", command)
    site.edit_every_tenth_file()
    site.fetch("a second full copy, a tenth of the files edited", command)


def postgresql_program(name: str) -> str:
    """Debian keeps the server's programs off PATH, in a folder for each version."""
    versions = sorted(map(str, Path("/usr/lib/postgresql").glob("*/bin/initdb")), reverse=True)
    initdb = shutil.which("initdb") or next(iter(versions), None)
    return str(Path(initdb).resolve().with_name(name)) if initdb else name


def start_postgresql(host: Host, address: str) -> str:
    """Starts an empty server. Returns the options by which its clients reach it locally."""
    folder = host.folder
    data = folder / "database"
    shell(f"{' '.join(AS_USER)} {postgresql_program('initdb')} --no-sync --auth=trust"
          f" --username=postgres --encoding=SQL_ASCII --locale=C {data}")
    with open(data / "pg_hba.conf", "a") as rules:
        rules.write("host all all samenet trust\n")
    server = host.start([*AS_USER, postgresql_program("postgres"), "-D", data, "-F",
                         "-h", address, "-k", folder])
    host.cleanup.callback(server.wait, PATIENCE)
    host.cleanup.callback(server.send_signal, signal.SIGINT)  # frees its shared memory
    local = f"--host={folder} --username=postgres"
    wait_until(lambda: shell(f"{postgresql_program('psql')} -X {local} -c 'select 1'", check=False),
               "PostgreSQL answers")
    return local


def postgresql(site: Site) -> None:
    folder = site.lab.folder
    psql, pg_dump = postgresql_program("psql"), postgresql_program("pg_dump")
    local = start_postgresql(site.server, site.address)

    def dump(step: str, change: str) -> None:
        shell(f'{psql} -X {local} -v ON_ERROR_STOP=1 -c "{change}"')
        rows = "grep -av '^.\\(un\\)\\?restrict ' | sha256sum"  # those lines hold a random key
        with site.step(step):
            site.client.run(f"{pg_dump} {local} --host={site.address} > {folder}/dump")
        if shell(f"< {folder}/dump {rows}") != shell(f"{pg_dump} {local} | {rows}"):
            raise LabError(f"{step}: the dump differs from a local one")

    site.publish()
    dump("first dump",
         "create table lines as select row_number() over () as id, file, line"
         f" from pg_ls_dir('{site.served}') as file,"
         f" string_to_table(pg_read_file('{site.served}/' || file), chr(10)) as line")
    dump("second dump, a row in 100 changed",
         "update lines set line = md5(line) where id % 100 = 0")


def start_prometheus(host: Host, address: str, config: str) -> None:
    (host.folder / "prometheus.yml").write_text(config)
    host.start(["prometheus", f"--config.file={host.folder}/prometheus.yml",
                f"--storage.tsdb.path={host.folder}/prometheus",
                f"--web.listen-address={address}:{PROMETHEUS_PORT}"])
    wait_until(lambda: host.run(f"curl -qfs --noproxy '*' {address}:{PROMETHEUS_PORT}/-/ready",
                                check=False), "Prometheus is ready")


def scrapes(site: Site) -> None:
    """Scrapes a real Prometheus's own metrics, one of which counts the scrapes."""
    start_prometheus(site.server, site.address, "")
    counts = []
    with closing(http.client.HTTPConnection(site.address, PROMETHEUS_PORT, PATIENCE)) as client:
        with site.client.inside():
            client.connect()
        for encoding, step in (("identity", f"{SCRAPES} scrapes"), ("gzip", "the same with gzip")):
            with site.step(step):
                for _ in range(SCRAPES):
                    client.request("GET", "/metrics", headers={"Accept-Encoding": encoding})
                    body = client.getresponse().read()
                    counts += re.findall(rb'^promhttp_\w+_requests_total{code="200"} (\d+)$',
                                         gzip.decompress(body) if encoding == "gzip" else body,
                                         re.MULTILINE)
    if [int(count) for count in counts] != list(range(2 * SCRAPES)):
        raise LabError(f"the scrapes were counted as {counts}")


PROGRAMS: dict[str, Callable[[Site], None]] = {
    "rsync daemon": rsync,
    "Prometheus": scrapes,
}
