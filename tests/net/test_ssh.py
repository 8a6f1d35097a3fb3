"""retap-ssh saves known data for real programs, and behaves as ssh does."""
import os
import pty
import select
import signal
import socket

import pytest

from checks import SAVED
from lab.content import noise
from lab.host import PATIENCE, wait_until
from lab.sshd import PASSWORD
from shells import Shell, finish, needs_sshd, next_bytes

pytestmark = needs_sshd


@pytest.fixture
def shell(pair):
    return Shell(pair)


PROGRAMS = {
    "pipe out": "$SSH $HOST 'cat > copy' < data",
    "pipe in": "$SSH -n $HOST cat data > copy",
    "small writes": "dd if=data bs=512 status=none | $SSH $HOST 'cat > copy'",
    "rsync out": 'rsync -e "$SSH" data $HOST:copy',
    "rsync in": 'rsync -e "$SSH" $HOST:data copy',
    "scp out": "scp -S retap-ssh $OPTIONS data $HOST:copy",
    "scp in": "scp -S retap-ssh $OPTIONS $HOST:data copy",
    "old scp": "scp -O -S retap-ssh $OPTIONS data $HOST:copy",
    "sftp out": "echo put data copy | sftp -S retap-ssh $OPTIONS -b - $HOST",
    "sftp in": "echo get data copy | sftp -S retap-ssh $OPTIONS -b - $HOST",
    "git out": "git init -q --bare far && GIT_SSH_COMMAND=$SSH git -C near push -q $HOST:far main"
               " && git -C far show main:data > copy && rm -rf far",
    "git in": "GIT_SSH_COMMAND=$SSH git clone -q $HOST:near far && mv far/data copy && rm -rf far",
}


@pytest.mark.needs("rsync", "git")
def test_known_data_is_saved_in_either_direction(shell):
    data = noise(4)
    shell.write("data", data)
    shell.succeed("git init -qb main near && cp data near && cd near && git add data &&"
                  "git -c user.name=a -c user.email=a@example.org commit -qm data")
    shell.succeed(f"{PROGRAMS['pipe out']} && {PROGRAMS['pipe in']}")
    for name, script in PROGRAMS.items():
        (shell.home / "copy").unlink()
        assert shell.cost(script, len(data)) < SAVED, name
        assert shell.read("copy") == data, name
    assert not list(shell.temporary.iterdir())


@pytest.mark.needs("borg")
def test_borg_saves_in_either_direction(shell):
    data = noise(4)
    shell.write("data", data)
    shell.succeed("$SSH $HOST 'cat > copy' < data && $SSH -n $HOST cat data > copy")
    shell.environment["BORG_RSH"] = shell.environment["SSH"]
    shell.succeed("borg init -e none $HOST:vault")
    assert shell.cost("borg create $HOST:vault::night data", len(data)) < SAVED
    assert shell.cost("borg extract --stdout $HOST:vault::night > copy", len(data)) < SAVED
    assert shell.read("copy") == data


def test_a_command_that_ends_before_its_input_gets_nothing_twice(shell):
    data = noise(0.9)  # too little to be confirmed on its own
    shell.write("data", data)
    shell.succeed("$SSH $HOST 'cat > copy' < data")
    shell.wrap_server("; timeout 0.3 cat > /dev/null; true")  # the session outlasts the conduit
    before = shell.lab.wire_bytes()
    process = shell.start(f"$SSH $HOST 'head -c {len(data)} > copy'")
    process.stdin.write(data)
    assert process.wait(PATIENCE) == 0
    assert shell.lab.wire_bytes() - before < len(data) * SAVED / 100


LIKE_SSH = [
    "$SSH $HOST 'cat; echo err >&2; exit 7'",
    r"""$SSH $HOST printf '"%s\n"' "'a  b'" c\ d '$USER' '\$HOME' "'ü\"\\'" '# no more'""",
    "$SSH $HOST 'echo $0 $PWD $SHLVL; f() {\n echo lines\n}\nf; greet'",
    "$SSH $HOST 'nothing-of-that-name'",
    "$SSH $HOST 'kill -TERM $$'",
    "$SSH $HOST 'tr a-z A-Z; echo after the end'",
    "$SSH -n $HOST cat; cat",
    "$SSH $HOST -o StdinNull=yes -T4p22 -- cat; cat",
    "$SSH -o HostName=$HOST -o SetEnv=LC_WORD=set -l nobody backup 'echo $LC_WORD'",
    "$SSH ssh://nobody@[fd77::2]:22 cat",
    "$SSH $HOST yes | head -2",
    "yes | $SSH $HOST head -2; echo ${PIPESTATUS[@]}",
    "$SSH $HOST 'exec >&-; cat >&2'",
    "$SSH $HOST '(sleep 0.2; echo late) & echo early'",
    "$SSH $HOST echo closed <&-",
    "$SSH $HOST 'seq 50000 >&2'",
    "$SSH -l stranger $HOST true",
    "$SSH -p 23 $HOST true",
    "$SSH -o Nonsense=1 $HOST true",
    "$SSH -G $HOST | grep -c .",
    "echo 'echo script' | $SSH -qT $HOST | tail -1",
    "$SSH -ntt $HOST 'test -t 0 && echo terminal' 2>/dev/null",
]


@pytest.mark.sanitized
@pytest.mark.parametrize("scripts", [LIKE_SSH[::2], LIKE_SSH[1::2]], ids=["even", "odd"])
def test_it_behaves_as_ssh_does(shell, scripts):
    shell.write(".bashrc", "greet() { echo hello; }; export SHELL=/bin/sh\n")
    for script in scripts:
        plain = shell.start(f"SSH=\"ssh $OPTIONS\"; {script}")
        assert shell.run(script, b"input\n") == finish(plain, b"input\n"), script


@pytest.mark.sanitized
def test_both_directions_run_at_once_beyond_the_window(shell):
    data = noise(20)
    assert shell.succeed("$SSH $HOST cat", data) == data


def test_the_output_can_end_before_the_input(shell):
    process = shell.start("exec $SSH $HOST 'echo first; exec >&-; cat > copy'")
    assert [next_bytes(process.stdout) for _ in range(2)] == [b"first\n", b""]
    assert finish(process, b"second") == (0, b"", [])
    assert shell.read("copy") == b"second"


def test_output_that_cannot_be_written_is_a_failure(shell):
    status, _, errors = shell.run("$SSH $HOST echo lost > /dev/full")
    assert status == 255 and "cannot write the output: No space left" in errors[0]


def converse(shell, script, answers):
    """Runs the script on a terminal, and returns all that was shown."""
    terminal, far = pty.openpty()
    process = shell.start(f"setsid --ctty --wait bash -c '{script}'", stdin=far, stdout=far,
                          stderr=far)
    os.close(far)
    shown, answered = b"", 0
    try:
        while select.select([terminal], [], [], PATIENCE)[0]:
            shown += os.read(terminal, 4096)
            if answers and answers[0][0].encode() in shown[answered:]:
                answered = len(shown)
                os.write(terminal, f"{answers.pop(0)[1]}\n".encode())
    except OSError:  # it has hung up
        pass
    finally:
        os.close(terminal)
    assert (process.wait(PATIENCE), answers) == (0, []), shown
    return shown.decode()


@pytest.mark.needs("rsync")
@pytest.mark.parametrize("installed", [True, False])
def test_a_host_key_and_a_password_are_asked_for_once(shell, installed):
    data = noise(1)
    shell.write("data", data)
    if not installed:
        (shell.sshd.bin / "retap-ssh").unlink()
    # ssh needs a terminal on its standard error to ask for a touch of a security key.
    with shell.sshd.client_config.open("a") as config:
        config.write("LocalCommand test -t 2 && touch terminal\nPermitLocalCommand yes\n")
    shown = converse(
        shell, "rsync -e \"$SSH -o BatchMode=no -o PubkeyAuthentication=no"
               " -o UserKnownHostsFile=$HOME/known\" data $HOST:copy",
        [("fingerprint])? ", "yes"), ("password: ", "wrong"), ("password: ", PASSWORD)])
    assert (shell.home / "terminal").exists()
    assert shell.read("copy") == data
    assert shown.count("password:") == 2 and "Permanently added" in shown and "try again" in shown
    assert ("plain ssh" in shown) != installed and "debug" not in shown


def test_a_master_of_the_user_is_used(shell):
    shell.environment["SSH"] += f" -o ControlPath={shell.home}/master"
    shell.start("exec $SSH -MN $HOST")
    wait_until((shell.home / "master").exists, "the master is ready")
    process = shell.start("$SSH $HOST cat")
    shell.wait_for_conduit()
    assert finish(process, b"data") == (0, b"data", [])
    assert shell.sshd.log().count("Accepted publickey") == 1


@pytest.mark.parametrize("number, status, wrapper", [
    (signal.SIGINT, 255, ""), (signal.SIGTERM, 255, "nohup"), (signal.SIGHUP, 255, "timeout 60"),
    (signal.SIGKILL, -9, ""),
])
def test_after_a_signal_the_command_never_sees_an_end(shell, number, status, wrapper):
    process = shell.begin_storing(wrapper=wrapper)
    process.send_signal(number)
    assert process.wait(PATIENCE) == status
    shell.assert_never_whole()
    assert not list(shell.temporary.iterdir())


def test_input_that_cannot_be_read_is_a_failure(shell):
    near, far = socket.socketpair()
    with near, far:
        near.sendall(b"the first half")
        process = shell.begin_storing(stdin=far)
        far.sendall(b"unread, so that closing resets")
    status, _, errors = finish(process, None)
    assert status == 255 and "cannot read the input" in errors[0]
    shell.assert_never_whole()


def test_signals_that_the_caller_ignores_do_no_harm(shell):
    process = shell.start("trap '' HUP INT; exec $SSH $HOST cat")
    shell.wait_for_conduit()
    for number in (signal.SIGHUP, signal.SIGINT):
        os.killpg(process.pid, number)
    assert finish(process, b"data") == (0, b"data", [])


def test_errors_that_nobody_reads_hold_up_neither_data_nor_signals(shell):
    process = shell.start("exec $SSH $HOST 'head -c 500000 /dev/zero >&2; touch said; cat'")
    wait_until((shell.home / "said").exists, "the errors are written")
    process.stdin.write(b"data")
    assert next_bytes(process.stdout) == b"data"
    process.terminate()
    assert process.wait(PATIENCE) == 255


@pytest.mark.parametrize("name", ["dash", pytest.param("tcsh", marks=pytest.mark.needs("tcsh"))])
def test_other_login_shells(pair, name):
    shell = Shell(pair, login_shell=f"/bin/{name}")
    assert shell.succeed("$SSH $HOST 'echo $0; cat'", b"data") == f"{name}\ndata".encode()
    (shell.sshd.bin / "retap-ssh").unlink()
    assert shell.succeed("$SSH -q $HOST cat", b"data") == b"data"


def test_output_that_is_cut_short_is_a_failure(shell):
    status, _, errors = shell.run("$SSH -n $HOST 'echo half; kill -KILL $PPID'")
    assert status == 255 and "ended before" in errors[-1]
