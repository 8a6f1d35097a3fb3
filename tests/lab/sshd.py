"""A real sshd on a host of the lab, with retap-ssh on the PATH of its sessions.

It sees its own /etc/ssh and accounts, and has its own process ids, so its sessions end with it.
"""
import os
import shutil
from pathlib import Path

from lab.host import Host, LabError, shell, wait_until

USER = "nobody"  # root can log in too
USER_ID = 65534
PASSWORD = "open sesame"
AS_USER = f"setpriv --reuid {USER_ID} --regid {USER_ID} --clear-groups"


def can_run() -> bool:
    """sshd changes its user, which a user namespace of one user does not allow."""
    return Path("/proc/self/uid_map").read_text().split()[2] != "1"


def _program(name: str) -> Path:
    if not (path := shutil.which(name)):
        raise LabError(f"{name} is not installed")
    return Path(path)


class Sshd:
    """Clients give ssh the `options`. Both users may write in `home`."""

    def __init__(self, host: Host, config: str = "", login_shell: str = "/bin/bash") -> None:
        self.host = host
        self.folder = host.folder / f"{host.name}-sshd"
        self.home, self.bin, self.etc = (self.folder / name for name in ("home", "bin", "etc"))
        self.log_file = self.folder / "log"
        self.client_config = self.folder / "ssh_config"
        self.options = f"-F {self.client_config}"
        host.folder.chmod(0o755)
        for folder in (self.home, self.bin, self.etc):
            folder.mkdir(parents=True)
        sshd = _program("sshd")
        shutil.copy(_program("retap-ssh"), self.bin)
        shutil.copy(sshd.resolve().parents[1] / "lib/openssh/sftp-server", self.bin)
        self._write_accounts(login_shell)
        self._write_configs(config)
        self.process = host.start(
            ["unshare", "--pid", "--mount-proc", "--kill-child", "sh", "-c",
             f"mount --bind {self.etc} /etc/ssh && mount --bind {self.etc}/passwd /etc/passwd &&"
             f"mount --bind {self.etc}/shadow /etc/shadow && mount -t tmpfs run /run &&"
             f"mkdir /run/sshd && exec {sshd} -De"], self.log_file)
        wait_until(lambda: host.listens(22), f"sshd on {host.name} listens")

    def _write_accounts(self, login_shell: str) -> None:
        hashed = shell(f"openssl passwd -6 '{PASSWORD}'")
        (self.etc / "passwd").write_text(
            f"root:x:0:0::{self.home}:{login_shell}\n"
            f"{USER}:x:{USER_ID}:{USER_ID}::{self.home}:{login_shell}\n"
            "sshd:x:65533:65533::/run/sshd:/bin/false\n")
        (self.etc / "shadow").write_text(f"root:*:1::::::\n{USER}:{hashed}:1::::::\n")
        for key in (self.etc / "host_key", self.folder / "user_key"):
            shell(f"ssh-keygen -q -t ed25519 -N '' -f {key}")
        for path in (self.home, self.folder / "user_key"):
            os.chown(path, USER_ID, USER_ID)
        self.authorize()

    def _write_configs(self, config: str) -> None:
        path = f"{self.bin}:/usr/bin:/bin"
        (self.etc / "sshd_config").write_text(
            f"{config}\nHostKey {self.etc}/host_key\nAuthorizedKeysFile {self.etc}/authorized\n"
            f"StrictModes no\nPidFile none\nSetEnv PATH={path}\nAcceptEnv LC_* RETAP_*\n"
            f"Subsystem sftp {self.bin}/sftp-server\n")
        (self.folder / "known_hosts").write_text(f"* {(self.etc / 'host_key.pub').read_text()}")
        self.client_config.write_text(
            f"IdentityFile {self.folder}/user_key\nIdentityAgent none\nBatchMode yes\n"
            f"UserKnownHostsFile {self.folder}/known_hosts\n")

    def authorize(self, key_options: str = "") -> None:
        """Admits the client's key with these options of authorized_keys."""
        key = (self.folder / "user_key.pub").read_text()
        (self.etc / "authorized").write_text(f"{key_options} {key}".lstrip())

    def log(self) -> str:
        return self.log_file.read_text(errors="replace")
