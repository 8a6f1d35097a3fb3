"""retapctl's commands that speak to a daemon, against a mock of its socket."""
import contextlib
import json
import os
import pty
import select
import shutil
import signal
import socketserver
import subprocess
import termios
import threading

import pytest

STORE_FIGURES = dict.fromkeys("""
    size_bytes used_bytes plain_bytes pages segments index_bytes age_seconds written_pages
    skipped_pages failed_pages read_pages damaged_pages evicted_bytes returned_bytes""".split(), 7)
STORE_FIGURES |= {"too_small": False, "too_slow": False}
STATS = {
    "interface": "retap0", "version": "1.0.0", "mode": "tap", "uptime_seconds": 1.5,
    "store": {"directory": "/x", "state": "ready", "trouble": None, **STORE_FIGURES},
    "peers": [{"name": "backup", "state": "up", "rtt_ms": 0.1, "detail": "\x9b", "store": True,
               "line": {"rate_bytes_per_second": 6000000, "filled": True, "resends": True,
                        "bandwidth_bytes_per_second": 6250000, "queue_bytes": 0,
                        "queue_delay_ms": 0.5},
               "tx": {"plain_bytes": 4096, "wire_bytes": 1024, "resent_datagrams": 1,
                      "congestion_marks": 0, "shed_frames": 0, "marked_frames": 0,
                      "joined_frames": 0, "thinned_acks": 0},
               "rx": {"plain_bytes": 0, "wire_bytes": 0}}],
}
COMMANDS = ["init", "add-peer", "stats", "top", "metrics", "reload", "flush", "genkey", "pubkey"]


class Handler(socketserver.StreamRequestHandler):
    def handle(self):
        self.server.requests.append(json.loads(self.rfile.readline()))
        answer = self.server.answer
        with contextlib.suppress(ConnectionError):
            self.wfile.write(answer if isinstance(answer, bytes)
                             else json.dumps(answer).encode() + b"\n")


class Daemon(socketserver.UnixStreamServer):
    def __init__(self, path):
        super().__init__(str(path), Handler)
        self.requests, self.answer = [], STATS
        self.command = ["retapctl", "--socket", str(path)]

    def ask(self, *words):
        return subprocess.run([*self.command, *words], capture_output=True, text=True, timeout=60)


@pytest.fixture
def daemon(tmp_path):
    with Daemon(tmp_path / "s") as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


@contextlib.contextmanager
def on_terminal(command, **environment):
    ours, theirs = pty.openpty()
    environment = {**os.environ, "TERM": "xterm", "NO_COLOR": "", **environment}
    with subprocess.Popen(command, stdin=theirs, stdout=theirs, env=environment) as child:
        try:
            yield child, ours
        finally:
            child.kill()
            os.close(ours)
            os.close(theirs)


def read_until(terminal, wanted):
    seen = b""
    while wanted not in seen:
        assert select.select([terminal], [], [], 30)[0], seen
        seen += os.read(terminal, 65536)
    return seen


def test_stats_as_text_and_as_json(daemon):
    text = daemon.ask("stats").stdout
    assert "4.00 KiB as 1.00 KiB on the wire, 75.0% saved" in text and "\x1b" not in text
    as_json = daemon.ask("stats", "--json").stdout
    assert json.loads(as_json) == STATS and as_json.isascii()
    assert daemon.requests == [{"command": "stats"}] * 2


def test_stats_of_one_peer(daemon):
    daemon.answer = STATS | {"peers": [{"name": "back"}, *STATS["peers"], {"name": "backup2"}]}
    text = daemon.ask("stats", "backup").stdout
    assert text.count("peer: ") == 1 and "peer: backup\n" in text
    assert json.loads(daemon.ask("stats", "backup", "--json").stdout) == STATS
    assert daemon.ask("stats", "back", "backup").returncode == 2


@pytest.mark.parametrize("words", [["b\x1b"], ["--json", "b\x1b"]])
def test_stats_of_an_unknown_peer_fail(daemon, words):
    result = daemon.ask("stats", *words)
    assert (result.returncode, result.stdout) == (1, "")
    assert "no peer named 'b?'" in result.stderr


@pytest.mark.parametrize("no_color, coloured", [("", True), ("1", False)])
def test_colour_on_a_terminal(daemon, no_color, coloured):
    with on_terminal([*daemon.command, "stats"], NO_COLOR=no_color) as (_, terminal):
        assert (b"\x1b[" in read_until(terminal, b"received")) == coloured


@pytest.mark.skipif(not shutil.which("promtool"), reason="promtool is not installed")
def test_metrics_pass_promtool(daemon):
    metrics = daemon.ask("metrics").stdout
    assert 'peer="backup",direction="tx"} 4096\n' in metrics
    assert 'peer="backup"} 6000000\n' in metrics
    assert all(f"\nretap_store_{name}" in metrics for name in STORE_FIGURES)
    subprocess.run(["promtool", "check", "metrics"], input=metrics, text=True, check=True)


def test_reload_names_what_needs_a_restart(daemon):
    daemon.answer = {"ok": True, "needs_restart": ["listen", "mode"]}
    result = daemon.ask("reload")
    assert result.returncode == 0
    assert result.stdout == "Reloaded. A restart is needed to change: listen, mode\n"


def test_flush_sends_the_name_as_text(daemon):
    daemon.answer = {"ok": True}
    assert daemon.ask("flush").returncode == daemon.ask("flush", 'a"\n').returncode == 0
    assert daemon.requests == [{"command": "flush"}, {"command": "flush", "peer": 'a"\n'}]


@pytest.mark.parametrize("command", ["stats", "top", "metrics", "reload", "flush"])
@pytest.mark.parametrize("answer, message", [
    ({"error": "a.conf:3: bad\x1b[2J\n"}, "a.conf:3: bad?[2J?"),
    (b"", "closed the connection"),
    (b'{"ok":true,"peers":[', "closed the connection"),
    (b"HTTP/1.1 400\n", "no JSON object"),
    ({"ok": False, "peers": 3}, "is this a socket of retapd?"),
])
def test_a_bad_answer_is_one_line_and_a_failure(daemon, command, answer, message):
    daemon.answer = answer
    result = daemon.ask(command)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert message in result.stderr


def test_an_endless_answer_is_cut_off(daemon):
    daemon.answer = b"{" + b" " * (65 << 20)
    assert "limit of 64 MiB" in daemon.ask("stats").stderr


def test_a_missing_daemon_is_named(daemon):
    os.unlink(daemon.server_address)
    result = daemon.ask("stats")
    assert result.returncode == 1 and "is retapd running?" in result.stderr


def test_top_prints_reports_into_a_pipe(daemon):
    text = daemon.ask("top", "--interval", "100ms", "--count", "2").stdout
    assert text.count("\nbackup tx") == 2 and "\x1b" not in text


@pytest.mark.parametrize("stop", ["q", signal.SIGINT, signal.SIGTERM])
def test_top_outlives_its_daemon_and_restores_the_terminal(daemon, stop):
    with on_terminal([*daemon.command, "top", "--interval", "100ms"]) as (top, terminal):
        read_until(terminal, b"backup")
        assert not termios.tcgetattr(terminal)[3] & termios.ECHO
        daemon.answer = b""
        read_until(terminal, b"Trying again")
        daemon.answer = STATS
        read_until(terminal, b"backup")
        if stop == "q":
            os.write(terminal, b"q")
        else:
            top.send_signal(stop)
        read_until(terminal, b"\x1b[?1049l")
        assert top.wait(30) == 0
        assert termios.tcgetattr(terminal)[3] & termios.ECHO


@pytest.mark.parametrize("command", COMMANDS)
def test_help_version_and_wrong_usage(daemon, command):
    assert command in daemon.ask(command, "--help").stdout.splitlines()[0]
    assert daemon.ask(command, "--version").stdout.startswith("retapctl ")
    assert daemon.ask(command, "--nonsense").returncode == 2
    assert daemon.requests == []
