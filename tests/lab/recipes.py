"""Two hosts on which the commands and settings of docs/recipes.md run as they stand there.

The first host is the page's server, 10.77.0.1. Only /srv and /etc are moved, into the lab's folder.
"""
import os
import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from shlex import quote

from lab.host import Host, LabError, shell, wait_until
from lab.overlay import Overlay
from lab.programs import AS_USER, nginx_command, postgresql_program, start_postgresql
from lab.sshd import Sshd

PAGE = Path(__file__).resolve().parents[2] / "docs" / "recipes.md"
PASSWORD = "only-in-this-lab"
LONG = 600  # seconds for a command

# Servers look for the system's message bus, port mapper and name services under /run.
WITH_OWN_RUN = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs none /run && exec "$@"', "-"]


def _blocks() -> list[str]:
    return re.findall(r"^```\w*\n(.*?)^```$", PAGE.read_text(), re.MULTILINE | re.DOTALL)


def _only(candidates: Sequence[str], words: str) -> str:
    found = [candidate for candidate in candidates if words in candidate]
    if len(found) != 1:
        raise LabError(f"{PAGE} shows {words!r} {len(found)} times, and not once")
    return found[0]


def block(words: str) -> str:
    """The page's one block of code that has these words."""
    return _only(_blocks(), words)


def command(words: str) -> str:
    """The page's one line of code that has these words."""
    return _only("".join(_blocks()).replace("\\\n", "").splitlines(), words)


def changed(text: str, old: str, new: str) -> str:
    """Makes a default or a rival out of a recipe."""
    if old not in text:
        raise LabError(f"{PAGE} no longer has {old!r} in: {text}")
    return text.replace(old, new)


class Scene:
    def __init__(self, overlay: Overlay) -> None:
        self.overlay = overlay
        self.lab = overlay.lab
        self.server, self.client = self.lab.hosts
        self.folder = self.lab.folder
        self.srv = self.folder / "srv"
        self.costs: list[int] = []  # bytes on the wire, for each measured()
        # Nothing of the user's own settings, such as a proxy, reaches the programs.
        self.environment = {"HOME": str(self.folder), "TMPDIR": str(self.folder), **{
            name: os.environ[name] for name in ("PATH", "LD_LIBRARY_PATH") if name in os.environ}}
        for folder in ("srv/data", "srv/backup", "srv/share", "srv/www", "etc/samba"):
            (self.folder / folder).mkdir(parents=True)
        self.server.sysctl("net.ipv4.ip_unprivileged_port_start", 0)

    def moved(self, text: str) -> str:
        return re.sub(r"(?<![\w/])/(srv|etc)/", rf"{self.folder}/\1/", text)

    def write(self, path: str, text: str) -> Path:
        file = Path(self.moved(path))
        file.write_text(self.moved(text))
        return file

    def remove(self, path: str) -> None:
        shutil.rmtree(self.moved(path), ignore_errors=True)

    def _with_environment(self) -> list[str]:
        return ["env", "-i", *(f"{name}={value}" for name, value in self.environment.items())]

    def run(self, host: Host, script: str) -> str:
        words = [*self._with_environment(), "bash", "-eo", "pipefail", "-c", self.moved(script)]
        return host.run(f"cd {self.folder} && {' '.join(map(quote, words))}", seconds=LONG)

    def serve(self, words: Sequence[str | Path], port: int) -> None:
        log = self.folder / f"port-{port}.log"
        process = self.server.start([*self._with_environment(), *WITH_OWN_RUN, *words], log)

        def listens() -> bool:
            if process.poll() is not None:
                raise LabError(f"the server for port {port} ended: {log.read_text()}")
            return self.server.listens(port)

        wait_until(listens, f"a server listens on port {port}")

    @contextmanager
    def measured(self) -> Iterator[None]:
        before = self.lab.wire_bytes()
        yield
        self.costs.append(self.lab.wire_bytes() - before)

    def measure(self, host: Host, script: str) -> None:
        with self.measured():
            self.run(host, script)

    def certificate(self) -> tuple[Path, Path]:
        """Makes one for the server, and its key."""
        self.run(self.server, "umask 077; openssl req -x509 -nodes -newkey ec -subj /CN=server"
                              " -pkeyopt ec_paramgen_curve:prime256v1 -out tls.crt -keyout tls.key"
                              f" -addext subjectAltName=IP:{self.server.overlay}")
        return self.folder / "tls.crt", self.folder / "tls.key"

    def start_sshd(self) -> None:
        """The client's `ssh` gets the lab's keys, as it would from the user's own settings."""
        sshd, folder = Sshd(self.server), self.folder / "bin"
        folder.mkdir()
        (folder / "ssh").write_text(f'#!/bin/sh\nexec {shutil.which("ssh")} {sshd.options} "$@"\n')
        (folder / "ssh").chmod(0o755)
        self.environment["PATH"] = f"{folder}:{self.environment['PATH']}"

    def serve_nginx(self, server_block: str, port: int = 80) -> None:
        """Debian's nginx.conf turns gzip on for every server, and so does this one."""
        self.serve([*AS_USER, *nginx_command(self.folder, f"gzip on; {self.moved(server_block)}")],
                   port)

    def start_postgresql(self, tls: bool) -> str:
        """It offers TLS, as Debian's does, but takes the overlay's clients only with or only
        without it. Returns the options by which the server's own clients reach it."""
        local = start_postgresql(self.server, self.server.overlay)
        psql = Path(postgresql_program("psql"))
        certificate, key = self.certificate()
        rules = block("hostnossl")
        (self.folder / "database" / "pg_hba.conf").write_text(
            f"local all all trust\n{changed(rules, 'hostnossl', 'hostssl') if tls else rules}")
        statements = [f"create role backup login replication password '{PASSWORD}'",
                      "grant pg_read_all_data to backup", "create database shop",
                      f"alter system set ssl_cert_file = '{certificate}'",
                      f"alter system set ssl_key_file = '{key}'", "alter system set ssl = on",
                      "select pg_reload_conf()"]
        shell(f"{psql} -X {local} -v ON_ERROR_STOP=1 -c {' -c '.join(map(quote, statements))}")
        self.environment |= {"PGPASSWORD": PASSWORD,
                             "PATH": f"{psql.parent}:{self.environment['PATH']}"}
        return local
