"""What retap-ssh does before any host is involved."""
import os
import shutil
import subprocess
from pathlib import Path

ROOT = Path(__file__).parents[2]


def run(*words, **options):
    return subprocess.run(words, capture_output=True, text=True, stdin=subprocess.DEVNULL,
                          timeout=60, **options)


def test_help_and_version():
    assert run("retap-ssh", "--help").stdout.startswith("Usage: retap-ssh")
    assert run("retap-ssh", "--version").stdout.split() == [
        "retap-ssh", run("retapctl", "--version").stdout.split()[1]]


def test_it_finds_the_real_ssh_even_under_that_name(tmp_path):
    own, real = tmp_path / "own/ssh", tmp_path / "real/ssh"
    for path in (own, real):
        path.parent.mkdir()
    own.symlink_to(shutil.which("retap-ssh"))
    real.write_text('#!/bin/sh\nprintf "%s|" "$@"; exit 9\n')
    real.chmod(0o755)
    result = run(own, "-p", "2", "host", "a b", env={"PATH": f"{own.parent}:{real.parent}"})
    assert (result.returncode, result.stdout, result.stderr) == (9, "-p|2|host|a b|", "")
    result = run(own, "host", env={"PATH": os.fspath(own.parent)})
    assert result.returncode == 255 and "cannot find ssh" in result.stderr


def test_bash_completes_as_for_ssh():
    script = ('. "$0"; _ssh() { COMPREPLY=("$1 $2"); }; complete -F _ssh ssh;'
              '_retap_ssh retap-ssh "$1" retap-ssh; echo "${COMPREPLY[@]}"')
    completions = ROOT / "ssh/completions/retap-ssh"
    assert run("bash", "-c", script, completions, "back").stdout == "ssh back\n"
    assert run("bash", "-c", script, completions, "--v").stdout == "--version\n"
