"""What all of retapctl's commands share: help, the options that choose an overlay, completion."""
import re
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
KEY = "11qYAYKxCrfVS/7TyWQHOg7hcvPapiMlrwIaaPcHURo="


def retapctl(*words):
    return subprocess.run(["retapctl", *map(str, words)], capture_output=True, text=True,
                          stdin=subprocess.DEVNULL, timeout=60)


def commands():
    return re.findall(r"^  ([a-z][a-z-]*) ", retapctl("help").stdout, re.MULTILINE)


def test_every_command_has_help_a_version_and_the_common_options():
    assert retapctl("help").stdout == retapctl("--help").stdout
    assert {"init", "remove-peer", "analyze", "help"} <= set(commands())
    for command in commands():
        usage = retapctl("help", command)
        assert usage.returncode == 0 and command in usage.stdout.splitlines()[0]
        assert retapctl(command, "--interface", "a", "--help").stdout == usage.stdout
        assert retapctl(command, "--socket=a", "--version").stdout.startswith("retapctl ")
        assert retapctl(command, "--nonsense").returncode == 2


def test_the_manual_and_zsh_know_every_option():
    manual = (ROOT / "man/retapctl.8.in").read_text()
    zsh = (ROOT / "ctl/completions/_retapctl").read_text()
    for command in commands():
        assert re.search(rf"^\.(Ss|Cm) .*\b{command}\b", manual, re.MULTILINE)
        for option in re.findall(r"^  --([a-z-]+)", retapctl("help", command).stdout, re.MULTILINE):
            assert f" -{option}" in manual and f"--{option}" in zsh


@pytest.mark.parametrize("words, cause", [
    ("help nothing", "unknown command"), ("help init stats", "unexpected argument"),
    ("remove-peer", "missing"), ("remove-peer a --socket s", "--interface or --config"),
    ("genkey --interface", "needs a value"), ("--interface a genkey --interface b", "twice"),
    ("--socket s genkey --interface a", "not both"), ("genkey -- --interface", "unexpected"),
])
def test_wrong_usage(words, cause):
    result = retapctl(*words.split())
    assert (result.returncode, result.stdout) == (2, "") and cause in result.stderr


@pytest.mark.parametrize("words", ["--interface site init", "init --interface site",
                                   "init --mode tun --interface=site --listen 9",
                                   "--interface site init --interface site"])
def test_the_interface_may_stand_anywhere(tmp_path, words):
    assert retapctl(*words.split(), "--config", tmp_path / "a.conf").returncode == 0
    assert "\nname = site\n" in (tmp_path / "a.conf").read_text()


def test_the_socket_may_follow_and_abbreviations_stay(tmp_path):
    result = retapctl("top", "--inter", "1s", "--socket", tmp_path / "s")
    assert result.returncode == 1 and str(tmp_path / "s") in result.stderr


def complete(*words):
    script = ('. "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1));'
              '_retapctl "$1" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[@]}"')
    return subprocess.check_output(
        ["bash", "-c", script, ROOT / "ctl/completions/retapctl", "retapctl", *words],
        text=True, timeout=60).split()


def test_bash_completes_commands_options_and_peers(tmp_path):
    path = tmp_path / "a.conf"
    path.write_text(f"[interface]\n[peer backup]\npublic-key = {KEY}\n# [peer old]\n")
    assert complete("rem") == complete("help", "rem") == ["remove-peer"]
    assert complete("reload", "--i") == complete("init", "--int") == ["--interface"]
    assert complete("remove-peer", "--config", path, "") == ["backup"]
    assert complete("add-peer", "--roster", path, "--via", "") == ["backup"]
    assert complete("add-peer", "--roster", path, "--through", "") == ["backup"]
