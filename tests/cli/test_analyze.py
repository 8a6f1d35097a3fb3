"""retapctl analyze, as a user runs it."""
import bz2
import gzip
import json
import lzma
import os
import pty
import random
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import captures
from captures import download, pcap, pcapng, udp

MIB = 1 << 20
SECOND = 10**6
TLS_HELLO = bytes.fromhex("1603030200 020001fc 0303")


def noise(size, seed=1):
    return random.Random(seed).randbytes(size)


def twice(data, **options):
    return download(data, **options) + download(data, start=SECOND, **options)


def run(*arguments, stdin=b"", **environment):
    result = subprocess.run(["retapctl", "analyze", *map(str, arguments)], input=stdin, timeout=120,
                            capture_output=True, env={**os.environ, **environment})
    return result.returncode, result.stdout.decode(), result.stderr.decode()


def analyze(*arguments, stdin=b""):
    status, output, errors = run("--json", *arguments, stdin=stdin)
    assert (status, errors) == (0, "")
    return json.loads(output)


def by_name(rows):
    return {row["name"]: row for row in rows}


@pytest.fixture
def save(tmp_path):
    def save(data, name="input"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(data)
        return path

    return save


FORMATS = {
    "pcap": pcap,
    "big-endian": lambda packets: pcap(packets, order=">"),
    "gzip": lambda packets: gzip.compress(pcap(packets), 1),
    "zstd": lambda packets: captures.zstd(pcap(packets)),
    "vlan": lambda packets: pcap(packets, vlan=True),
    "raw": lambda packets: pcap(packets, captures.RAW),
    "sll": lambda packets: pcap(packets, captures.SLL),
    "sll2": lambda packets: pcap(packets, captures.SLL2),
    "null": lambda packets: pcap(packets, captures.NULL),
    "loop": lambda packets: pcap(packets, captures.LOOP),
    "pcapng": pcapng,
    "two links": lambda packets: pcapng(packets, (captures.ETHERNET, captures.RAW), ">"),
    "two sections": lambda packets: pcapng(packets[:9], (captures.SLL,), ">") + pcapng(packets[9:]),
}


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("hosts", [("192.0.2.1", "192.0.2.2"), ("2001:db8::1", "2001:db8::2")])
def test_every_format_shows_a_repeat(name, hosts):
    packets = twice(noise(MIB), hosts=hosts)
    report = analyze(stdin=FORMATS[name](packets))
    assert report["complete"] and report["packets"] == len(packets)
    assert MIB < report["output_bytes"] < 1.1 * MIB
    assert [row["name"] for row in report["ports"]] == ["tcp/80"]
    assert [row["name"] for row in report["hosts"]] == [" - ".join(hosts)]


def test_files_and_standard_input_make_one_history(save):
    packets = download(noise(MIB))
    report = analyze(save(pcap(packets, captures.SLL2)), "-", stdin=pcap(packets, captures.SLL2))
    assert report["input_bytes"] == 2 * sum(20 + len(packet) for _, packet in packets)
    assert report["savings"] > 0.45


@pytest.mark.parametrize("hosts", [("192.0.2.2", "192.0.2.1"), ("192.0.2.1", "192.0.2.3")])
def test_each_direction_of_each_pair_has_its_own_history(hosts):
    data = noise(MIB)
    report = analyze(stdin=pcap(download(data) + download(data, hosts, start=SECOND)))
    assert report["history_saved_bytes"] == 0 and report["output_bytes"] > 2 * MIB


def test_a_burst_costs_less_than_the_same_segments_apart():
    burst, apart = (analyze(stdin=pcap(download(noise(MIB), step=step))) for step in (12, 5000))
    assert burst["plain_bytes"] == apart["plain_bytes"]
    assert burst["output_bytes"] < 1.07 * MIB and apart["output_bytes"] > 1.09 * MIB


def test_uncaptured_bytes_are_not_savings():
    packets = twice(bytes(MIB))
    report = analyze(stdin=pcap(packets, snap=96))
    whole = sum(14 + len(packet) for _, packet in packets)
    assert report["input_bytes"] + report["uncaptured_bytes"] == report["plain_bytes"] == whole
    assert report["savings"] < 0


def test_tables_add_up_and_tell_traffic_apart():
    text = b"".join(b"line %d of a log\n" % number for number in range(20000))
    packets = download(text, port=514) + download(TLS_HELLO + noise(len(text)), port=443)
    packets += [(SECOND, udp(f"10.0.{n // 250}.{n % 250}", "10.1.0.1", n, b"?"))
                for n in range(600)]
    report = analyze(stdin=pcap(packets))
    for table in ("ports", "hosts", "textiness"):
        for column in ("plain_bytes", "output_bytes"):
            assert sum(row[column] for row in report[table]) == report[column]
    ports, bands = by_name(report["ports"]), by_name(report["textiness"])
    assert ports["tcp/514"]["savings"] > 0.7 and ports["tcp/443"]["savings"] < 0.05
    assert bands["0.8-1.0 text"]["savings"] > 0.5 > bands["0.3-0.5 noise"]["savings"]
    assert len(text) < report["encrypted_bytes"] <= ports["tcp/443"]["plain_bytes"]
    assert report["hosts"][-1]["name"] == "other"


def test_a_scan_of_many_hosts_leaves_the_busy_pair_its_history_and_row():
    data = noise(MIB)
    scan = [(SECOND // 2, udp("10.0.0.1", f"10.1.{n // 256}.{n % 256}", 53, b"?"))
            for n in range(30000)]
    report = analyze(stdin=pcap(download(data) + scan + download(data, start=SECOND)))
    assert report["hosts"][0]["name"] == "192.0.2.1 - 192.0.2.2"
    assert report["hosts"][0]["savings"] > 0.45


def test_a_small_cache_saves_less_and_the_advice_mends_it(save):
    files = ["--files", save(noise(20 * MIB))]
    small = analyze("--cache-size", "4M", "--cache-policy", "fifo", *files, files[1])
    assert small["savings"] < 0 and small["cache"]["peak_bytes"] <= 4 * MIB
    assert small["cache"]["worthwhile_bytes"] == 32 * MIB
    assert analyze("--cache-size", "32M", *files, files[1])["savings"] > 0.45


def test_a_store_saves_what_the_cache_cannot_hold(save, tmp_path):
    data = noise(12 * MIB)
    edited = b"".join(data[at:at + 95000] + noise(5000, at) for at in range(0, len(data), 100000))
    files = ["--cache-size", "4M", "--files", save(data), save(edited, "edited")]
    without, report = analyze(*files), analyze("--store-size", "16T", *files)
    assert without["store"] is None and without["recall_saved_bytes"] == 0
    assert without["savings"] < 0.15 and "try --store-size 16M" in run(*files)[1]
    first = analyze(*files[:-1])["output_bytes"]
    assert 0.05 < (report["output_bytes"] - first) / len(data) < 0.07
    assert 0.93 < (report["history_saved_bytes"] + report["recall_saved_bytes"]) / len(data) < 0.96
    assert 1.04 < report["store"]["used_bytes"] / len(data) < 1.07
    assert sum(row["output_bytes"] for row in report["ports"]) == report["output_bytes"]
    text = run("--store-size", "1G", *files, TMPDIR=str(tmp_path / "missing"))[1]
    assert "\n  recalls " in text and "the store takes 12." in text and "try --store" not in text
    assert max(map(len, text.splitlines())) <= 80


def test_a_store_that_is_too_small_saves_on_a_part(save):
    path = save(noise(32 * MIB))
    words = ["--cache-size", "4M", "--store-size", "16M", "--files", path, path]
    report = analyze(*words)
    assert 15 * MIB < report["history_saved_bytes"] + report["recall_saved_bytes"] < 17 * MIB
    assert report["store"]["used_bytes"] <= 16 * MIB and "the store fills" in run(*words)[1]


@pytest.mark.parametrize("hosts, options, share", [
    (("192.0.2.2", "192.0.2.1"), [], 1), (("192.0.2.1", "192.0.2.3"), [], 0),
    (("192.0.2.2", "192.0.2.1"), ["--bypass", "tcp/80"], 0), (("192.0.2.1", "192.0.2.2"), [], 0),
], ids=["sent back", "another host", "bypassed", "still in memory"])
def test_what_a_store_recalls(hosts, options, share):
    data = noise(MIB)
    capture = pcap(download(data) + download(data, hosts, start=SECOND))
    report = analyze("--store-size", "1G", *options, stdin=capture)
    assert report["recall_saved_bytes"] / MIB == pytest.approx(share, abs=0.02)


def test_a_late_pair_gets_room_in_a_full_cache():
    late = twice(noise(2 * MIB, 2), hosts=("192.0.2.8", "192.0.2.9"))
    report = analyze("--cache-size", "8M", stdin=pcap(download(noise(12 * MIB)) + late))
    assert by_name(report["hosts"])["192.0.2.8 - 192.0.2.9"]["savings"] > 0.4


@pytest.mark.parametrize("options", ["--dedup no", "--bypass tcp/80", "--bypass 192.0.2.0/24",
                                     "--text-bypass yes", "--min-payload 65535"])
def test_settings_reach_the_codec(options):
    assert analyze(*options.split(), stdin=pcap(twice(noise(MIB))))["history_saved_bytes"] == 0


def metrics(count, step):
    return [(n * step, udp("192.0.2.1", "192.0.2.2", 8125, b"web.requests.%d:%d|c" % (n % 9, n)))
            for n in range(count)]


def test_small_messages_save_on_headers_and_more_in_a_batch():
    capture = pcap(metrics(1000, 5000))
    plain, alone, batched = (analyze(*options.split(), stdin=capture)
                             for options in ("--dedup no", "", "--batch 20ms"))
    assert plain["header_saved_bytes"] == 0 and alone["header_saved_bytes"] > 1000 * 35
    assert plain["output_bytes"] > alone["output_bytes"] > 2 * batched["output_bytes"]
    for table in ("ports", "hosts", "textiness"):
        assert [row["output_bytes"] for row in batched[table]] == [batched["output_bytes"]]
    assert "\n  headers " in run(stdin=capture)[1]


@pytest.mark.parametrize("hosts", [1, 300], ids=["at the end", "when a pair gives way"])
def test_what_waits_in_a_batch_is_counted(hosts):
    capture = pcap([(0, udp("10.0.0.1", f"10.1.{n // 256}.{n % 256}", 53, b"?"))
                    for n in range(hosts)])
    alone, batched = (analyze("--batch", time, stdin=capture) for time in ("off", "20ms"))
    assert batched["output_bytes"] == alone["output_bytes"]


def test_pure_acks_lose_their_headers_too():
    acks = [(n * 5000, captures.tcp(("192.0.2.1", "192.0.2.2"), (50000, 80), 1, n, captures.ACK))
            for n in range(1000)]
    assert analyze(stdin=pcap(acks))["header_saved_bytes"] > 1000 * 40


def test_folders_are_walked_without_following_links(save, tmp_path):
    save(noise(MIB), "tree/one")
    save(b"shifted" + noise(MIB), "tree/deep/two")
    save(b"", "tree/empty")
    (tmp_path / "tree/loop").symlink_to(tmp_path)
    os.mkfifo(tmp_path / "tree/pipe")
    report = analyze("--files", tmp_path / "tree")
    assert report["input_bytes"] == 2 * MIB + 7 and MIB < report["output_bytes"] < 1.1 * MIB


@pytest.mark.parametrize("name", ["pcap", "gzip", "zstd", "pcapng"])
def test_a_truncated_capture_gives_the_result_so_far(name):
    packets = download(noise(MIB))
    whole = FORMATS[name](packets)
    status, output, errors = run("--json", stdin=whole[:len(whole) // 2 | 1])
    report = json.loads(output)
    assert status == 0 and not report["complete"]
    assert report["packets"] == pytest.approx(len(packets) / 2, rel=0.05)
    assert errors.count("\n") == 1 and "warning: standard input is truncated" in errors


def test_an_empty_capture_is_no_error():
    assert analyze(stdin=pcap([]))["output_bytes"] == 0
    assert "No packets" in run(stdin=pcap([]))[1]


def test_what_is_no_capture_names_the_remedy(save, tmp_path):
    for path in (save(b"some text\n", "a\x1b[2J"), save(b"", "empty"), tmp_path):
        status, output, errors = run(path)
        assert (status, output) == (1, "") and "--files" in errors and "\x1b" not in errors
    for options in ([], ["--files"]):
        status, _, errors = run(*options, tmp_path / "missing")
        assert status == 1 and "No such file" in errors


SMALL = pcap(download(noise(9000)))


@pytest.mark.parametrize("data, advice", [
    (lzma.compress(SMALL, preset=0), "'xz -dc FILE | retapctl analyze'"),
    (bz2.compress(SMALL), "'bzip2 -dc FILE | retapctl analyze'"),
    (bytes.fromhex("04224d186440a7"), "'lz4 -dc FILE | retapctl analyze'"),
    (captures.zstd(SMALL, window_log=28), "'zstd -dc --long=31 FILE | retapctl analyze'"),
    (captures.zstd(SMALL)[:10], "is truncated"),
], ids=["xz", "bzip2", "lz4", "window", "cut"])
def test_what_cannot_be_unpacked_gets_true_advice(data, advice):
    status, output, errors = run(stdin=data)
    assert (status, output) == (1, "") and advice in errors and "--files" not in errors


@pytest.mark.parametrize("name", ["pcap", "big-endian", "pcapng", "gzip", "zstd"])
def test_files_warns_of_a_capture(name):
    data = FORMATS[name](download(noise(9000)))
    status, output, errors = run("--json", "--files", stdin=data)
    assert status == 0 and json.loads(output)["input_bytes"] == len(data)
    assert "warning: standard input is a capture" in errors and json.loads(output)["complete"]


def test_files_warns_once_and_only_of_captures(save, tmp_path):
    save(gzip.compress(b"text"), "tree/a.gz")
    save(bz2.compress(b"text"), "tree/b.bz2")
    save(b"text", "tree/c.pcap")
    analyze("--files", tmp_path / "tree")
    save(bz2.compress(SMALL), "tree/d.pcap.bz2")
    save(SMALL, "tree/e")
    errors = run("--files", tmp_path / "tree")[2]
    assert errors.count("\n") == 1 and "d.pcap.bz2 seems" in errors
    assert "seems" in run("--files", save(captures.zstd(SMALL, window_log=28), "f.pcap.zst"))[2]


def members(value):
    if isinstance(value, dict):
        return set(value).union(*map(members, value.values()))
    return set().union(*map(members, value)) if isinstance(value, list) else set()


def test_the_manual_names_every_json_member():
    manual = (Path(__file__).parents[2] / "man/retapctl.8.in").read_text()
    section = manual.split(".Ss analyze --json")[1].split("\n.Sh ")[0]
    named = set(re.findall(r"\w+", " ".join(re.findall(r"\bVa (.*)", section))))
    report = analyze("--compare", "--cache-size", "4M", "--store-size", "1G", stdin=SMALL)
    assert members(report) == named


@pytest.mark.parametrize("options, cause", [
    ("--store-size 1M", "16M"),
    ("--sampler best", "winn"), ("--cache-size 1", "4M"), ("--live lo x", "--live"),
    ("--duration 1s", "--live"), ("--live lo --duration soon", "30s"), ("--fast", "unknown")])
def test_wrong_usage(options, cause):
    status, output, errors = run(*options.split())
    assert (status, output) == (2, "") and cause in errors and errors.count("\n") == 1


def test_text_fits_a_terminal_and_its_locale():
    capture = pcap(twice(noise(MIB)))
    plain, unicode = (run(stdin=capture, LC_ALL=name)[1] for name in ("C", "C.UTF-8"))
    assert plain.startswith("retap would save 5") and plain.isascii() and "##.." in plain
    assert "██░░" in unicode and max(map(len, unicode.splitlines())) <= 80
    assert all(word in plain for word in ("tcp/80", "encrypted", "noise", "cache-size = 4M"))


def test_compare_agrees_with_single_runs_also_from_a_pipe(save):
    capture = pcap(twice(noise(MIB)))
    piped, named = (by_name(analyze("--compare", *paths, stdin=capture)["methods"])
                    for paths in ([], [save(capture)]))
    assert [row["output_bytes"] for row in piped.values()] == \
        [row["output_bytes"] for row in named.values()]
    modp = "--sampler modp --period 32 --runs no --cache-policy fifo --compress never".split()
    for name, options in (("retap", []), ("paper, sampler modp", modp)):
        assert named[name]["output_bytes"] == analyze(*options, stdin=capture)["output_bytes"]
    assert named["retap"]["savings"] > named["paper"]["savings"] > 0.2
    assert named["paper"]["redundancy"] > named["paper, overlap none"]["redundancy"]
    assert all(row["bytes_per_second"] > 0 for row in named.values())
    text = run("--compare", stdin=pcap(twice(noise(9000))))[1]
    assert all(name in text for name in named) and max(map(len, text.splitlines())) <= 80


def test_compare_says_when_it_cannot_keep_a_copy(tmp_path):
    status, _, errors = run("--compare", stdin=pcap([]), TMPDIR=str(tmp_path / "missing"))
    assert status == 1 and "TMPDIR" in errors


def peak_kilobytes(pid):
    with open(f"/proc/{pid}/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM"))


def test_ten_times_the_input_takes_no_more_memory():
    with subprocess.Popen(["retapctl", "analyze", "--files", "--cache-size", "4M"],
                          stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as process:
        peaks = []
        for seed in range(10):
            process.stdin.write(noise(MIB, seed).hex().encode() + noise(10 * MIB, seed))
            peaks.append(peak_kilobytes(process.pid))
    assert process.returncode == 0 and peaks[-1] < peaks[0] + 1024


def test_progress_on_a_terminal_and_a_result_after_an_interrupt():
    screen, terminal = pty.openpty()
    with subprocess.Popen(["retapctl", "analyze", "--json", "--files", "/dev/zero"],
                          stdout=subprocess.PIPE, stderr=terminal) as process:
        os.close(terminal)
        try:
            shown, deadline = b"", time.monotonic() + 60
            while b"iB" not in shown and time.monotonic() < deadline:
                shown += os.read(screen, 100)
            process.send_signal(signal.SIGINT)
            report = json.loads(process.communicate(timeout=60)[0])
        finally:
            process.kill()
            os.close(screen)
    assert shown.startswith(b"\r") and report["input_bytes"] > 0 and not report["complete"]


LIVE = """
import random, socket, subprocess, time
subprocess.run("ip link set lo up".split(), check=True)
process = subprocess.Popen("retapctl analyze --json --live lo --duration 2s".split())
with socket.socket(type=socket.SOCK_DGRAM) as talker:
    talker.bind(("127.0.0.1", 4000))
    message = random.Random(1).randbytes(1200)  # not every message of this size has an anchor
    while process.poll() is None:
        talker.sendto(message, ("127.0.0.1", 4000))
        time.sleep(0.005)
"""


def test_live_capture_in_a_namespace_of_its_own():
    isolate = ["unshare", "--net", "--map-root-user"]
    if subprocess.run([*isolate, "true"]).returncode:
        pytest.skip("needs user namespaces")
    report = json.loads(subprocess.check_output([*isolate, sys.executable, "-c", LIVE], timeout=60))
    assert by_name(report["ports"])["udp/4000"]["savings"] > 0.5

    missing = subprocess.run([*isolate, "retapctl", "analyze", "--live", "none0"],
                             capture_output=True)
    assert missing.returncode == 1 and b"no interface none0" in missing.stderr
    denied = subprocess.run([*isolate, "unshare", "--user", "retapctl", "analyze", "--live", "lo"],
                            capture_output=True)
    assert denied.returncode == 1 and b"CAP_NET_RAW" in denied.stderr
