"""Where the overlay cannot be used, the command runs once, through ssh, with a line on why."""
import pytest

from lab.content import noise
from lab.host import wait_until
from shells import DATA_PORT, Shell, finish, needs_sshd

pytestmark = needs_sshd

COMMAND = "echo ran >> runs; cat; echo err >&2; exit 7"


def assert_runs_once(shell, reason, target="$HOST", command=COMMAND):
    data = noise(0.3)
    status, output, errors = shell.run(f"$SSH {target} '{command}'", data)
    assert (status, output == data, shell.read("runs")) == (7, True, b"ran\n"), errors
    errors.remove("err")
    assert len(errors) == 1 and errors[0].startswith("retap-ssh: using plain ssh: ")
    assert reason in errors[0]
    (shell.home / "runs").unlink()


def assert_copies(shell, script, reason):
    data = noise(0.1)
    shell.write("data", data)
    status, _, errors = shell.run(script)
    assert (status, shell.read("copy")) == (0, data), errors
    assert len(errors) == 1 and reason in errors[0]
    (shell.home / "copy").unlink()


SCP = "scp -S retap-ssh $OPTIONS data $HOST:copy"


@pytest.mark.sanitized
def test_what_is_known_before_a_login(pair):
    shell = Shell(pair)
    assert_runs_once(shell, "no retap device leads to 192.0.2.2", "192.0.2.2")
    assert_runs_once(shell, "proxy", '-o ProxyCommand="ssh $OPTIONS -W %h:%p 192.0.2.2" $HOST')
    assert_runs_once(shell, "forwards ports", "-L 7000:localhost:22 $HOST")
    assert_runs_once(shell, "too long", command=f": {'x' * 40000}; {COMMAND}")
    assert shell.succeed("$SSH -q 192.0.2.2 echo quiet") == b"quiet\n"
    shell.environment["RETAP_SSH_PORTS"] = "9-\033[1m"
    assert_runs_once(shell, 'RETAP_SSH_PORTS is "9-?[1m"')


@pytest.mark.sanitized
def test_a_host_without_retap_ssh(pair):
    shell = Shell(pair)
    program = shell.sshd.bin / "retap-ssh"
    program.unlink()
    assert_runs_once(shell, "has no retap-ssh")
    assert_copies(shell, SCP, "has no retap-ssh")
    program.write_text("#!/bin/sh\necho broken >&2; exit 127\n")
    program.chmod(0o755)
    assert_runs_once(shell, "does not start")


def test_a_device_that_is_not_retap_s(pair):
    shell = Shell(pair)
    shell.server.run("ip link set retap0 alias other")
    assert_runs_once(shell, "on the other host, no retap device leads back")
    shell.client.run("ip link set retap0 alias ''")
    assert_runs_once(shell, "no retap device leads to")


@pytest.mark.needs("rrsync")
def test_a_key_with_a_forced_command(pair):
    shell = Shell(pair)
    shell.sshd.authorize(f'restrict,command="test \\"$SSH_ORIGINAL_COMMAND\\" = job && {COMMAND}"')
    assert_runs_once(shell, "the key has a forced command", command="job")
    shell.sshd.authorize('command="rrsync ."')
    assert_copies(shell, 'rsync -e "$SSH" data $HOST:copy', "the key has a forced command")


def test_a_certificate_with_a_forced_command(pair):
    shell = Shell(pair)
    pair.lab.line([shell.server], round_trip_ms=20)  # so that sshd's words arrive one by one
    key = shell.sshd.folder / "user_key"
    shell.server.run(f"ssh-keygen -s {key} -I it -n nobody"
                     f" -O force-command='test \"$SSH_ORIGINAL_COMMAND\" = job && {COMMAND}' {key}")
    shell.sshd.authorize("cert-authority")
    assert_runs_once(shell, "the key has a forced command", command="job")


@pytest.mark.parametrize("forced", [False, True], ids=["missing", "forced"])
def test_plain_output_that_is_cut_short_is_a_failure(pair, forced):
    shell = Shell(pair)
    command = "head -c 1500000 /dev/zero"
    (shell.sshd.bin / "retap-ssh").unlink()
    if forced:
        shell.sshd.authorize(f'command="{command}"')
    process = shell.start(f"$SSH -n -v -o ServerAliveInterval=1 $HOST {command} 2> log")
    wait_until(lambda: b"exit-status" in shell.read("log"), "the command has succeeded")
    shell.client.run("nft 'add table inet cut; add chain inet cut it { type filter hook output"
                     " priority 0; }; add rule inet cut it tcp dport 22 reject with tcp reset'")
    wait_until(lambda: not shell.client.run("ss -Htn dport = 22"), "the connection is lost")
    status, output, _ = finish(process)
    assert status == 255 and len(output) < 1500000


@pytest.mark.sanitized
def test_a_command_that_sshd_forces_gets_the_input(pair):
    shell = Shell(pair, config=f"ForceCommand {COMMAND}")
    assert shell.run("$SSH -q $HOST job", b"input") == (7, b"input", ["err"])
    assert shell.read("runs") == b"ran\n"


def test_a_forced_command_that_fails_is_not_repeated(pair):
    shell = Shell(pair, config="ForceCommand echo ran >> runs; echo out;"
                               ' echo "asked: $SSH_ORIGINAL_COMMAND" >&2; exit 3')
    status, output, errors = shell.run("$SSH $HOST job")
    assert (status, output, shell.read("runs")) == (3, b"out\n", b"ran\n")
    assert "forces a command" in errors[0]


@pytest.mark.needs("rrsync")
@pytest.mark.parametrize("forced, script", [
    ("rrsync .", 'rsync -e "$SSH" data $HOST:copy'),
    ("internal-sftp", SCP),
    ("$SSH_ORIGINAL_COMMAND", "$SSH $HOST dd of=copy status=none < data"),
], ids=["rrsync", "sftp", "words"])
def test_a_forced_command_that_refuses_the_request(pair, forced, script):
    assert_copies(Shell(pair, config=f"ForceCommand {forced}"), script, "forces or restricts")


@pytest.mark.needs("borg")
def test_a_forced_borg(pair):
    status, _, errors = Shell(pair, config="ForceCommand borg serve").run(
        "BORG_RSH=$SSH borg init -e none $HOST:vault")
    assert status == 0 and "forces or restricts" in errors[0]


@pytest.mark.needs("git-shell")
def test_git_shell(pair):
    shell = Shell(pair, login_shell="/usr/bin/git-shell")
    assert_copies(shell, "git init -qb main near && cd near && cp ../data . && git add data &&"
                         "git -c user.name=a -c user.email=a@example.org commit -qm data && cd &&"
                         "GIT_SSH_COMMAND=$SSH git clone -q $HOST:near far && mv far/data copy",
                  "forces or restricts")


def test_a_shell_that_starts_after_the_input_was_sent(pair):
    shell = Shell(pair)
    shell.write(".bashrc", "test -e slow && until read -t 0; do sleep 0.1; done; rm -f slow\n")
    shell.write("slow", "")
    assert_runs_once(shell, "slow to start")


def test_a_shell_that_starts_after_an_empty_input_has_ended(pair):
    shell = Shell(pair)
    shell.write(".bashrc", "test -e slow && until read -t 0; do sleep 0.1; done; rm -f slow\n")
    shell.write("slow", "")
    assert shell.run(f"$SSH -q $HOST '{COMMAND}'") == (7, b"", ["err"])
    assert shell.read("runs") == b"ran\n"


def test_what_a_shell_prints_as_it_starts_is_shown_once(pair):
    shell = Shell(pair)
    shell.write(".bashrc", "printf welcome\n")
    assert shell.succeed("$SSH $HOST echo") == b"welcome\n"
    (shell.sshd.bin / "retap-ssh").unlink()
    assert shell.succeed("$SSH -q $HOST echo") == b"welcome\n"


@pytest.mark.sanitized
def test_a_firewall(pair):
    shell = Shell(pair)
    shell.filter("reject with tcp reset")
    assert_runs_once(shell, f"port {DATA_PORT}: Connection refused")
    shell.filter("drop")
    assert_runs_once(shell, f"port {DATA_PORT}: no answer")


def test_the_ports_stay_in_their_range(pair):
    shell = Shell(pair)
    with shell.server.open_socket() as other:
        other.bind(("", DATA_PORT))
        other.listen()
        process = shell.start("$SSH $HOST cat")
        wait_until(lambda: shell.client.run(f"ss -Htn dport = {DATA_PORT + 1}"), "it connects")
        assert finish(process, b"data") == (0, b"data", [])
        # The server's own range comes first.
        assert_runs_once(shell, "no data port can be opened: Address already in use",
                         f"-o SetEnv=RETAP_SSH_PORTS={DATA_PORT} $HOST")
