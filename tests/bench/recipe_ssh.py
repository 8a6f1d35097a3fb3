"""The recipes for retap-ssh. The client has the tree, and sshd runs on the server."""
from functools import partial

from bench.recipe_nights import Nights, compare
from bench.report import Bench
from lab.recipes import PASSWORD, changed, command

GIT = "git -C /srv/data -c user.name=lab -c user.email=lab@example.org -c gc.auto=0"
SAME_TREE = "diff -r --no-dereference /srv/data"


def _by_ssh(line: str) -> str:
    return changed(line, "retap-ssh", "ssh")


def _tar(scene: Nights, line: str, unpack: str = "cat") -> None:
    scene.start_sshd()
    for _ in scene.archives():
        scene.measure(scene.client, line)
        scene.run(scene.server, f"{unpack} /srv/backup/data.tar | cmp - /srv/data.tar")


def _rsync(scene: Nights, line: str, keep: bool = True) -> None:
    scene.start_sshd()
    for _ in scene.trees():
        if not keep:
            scene.remove("/srv/backup/data")
        scene.measure(scene.client, line)
        scene.run(scene.server, f"{SAME_TREE} /srv/backup/data")


def _git(scene: Nights, line: str, update: str = "") -> None:
    """Here the server has the tree, in a packed repository with a commit for each night."""
    scene.start_sshd()
    for night in scene.trees():
        scene.run(scene.server, f"git init -q --bare -b main /srv/project.git;"
                                f" export GIT_DIR=/srv/project.git GIT_WORK_TREE=/srv/data;"
                                f" {GIT} add -Af; {GIT} commit -qm {night}; {GIT} gc -q")
        if night == 1 or not update:
            scene.remove("/srv/clone")
        scene.measure(scene.client, update if update and night > 1 else line)
        scene.run(scene.client, f"{SAME_TREE} /srv/clone --exclude=.git")


def _borg(scene: Nights, line: str, encryption: str) -> None:
    scene.start_sshd()
    scene.environment["BORG_PASSPHRASE"] = PASSWORD
    vault = f"{scene.server.overlay}:/srv/vault"
    scene.run(scene.client, f"BORG_RSH=ssh borg init -e {encryption} {vault}")
    for _ in scene.trees():
        scene.measure(scene.client, line)
    scene.run(scene.client, f"BORG_RSH=ssh borg check --verify-data {vault}")


def run(bench: Bench) -> None:
    tar, rsync, scp, sftp, git, borg = map(command, (
        "-cf - . | retap-ssh", "rsync -a", "scp -S", "sftp -S", "git clone", "borg create"))
    rsync_z = _by_ssh(changed(rsync, "-a", "-az"))
    compare(bench, "The tree, by ssh", {
        "`tar \\| ssh`": partial(_tar, line=_by_ssh(tar)),
        "`tar \\| zstd \\| ssh`":
            partial(_tar, line=changed(tar, "retap-ssh", "zstd | ssh"), unpack="zstd -dc"),
        "**`tar \\| retap-ssh`**": partial(_tar, line=tar),
        "`scp` of the archive": partial(_tar, line=_by_ssh(scp)),
        "**`scp -S retap-ssh`**": partial(_tar, line=scp),
        "`sftp` of the archive": partial(_tar, line=_by_ssh(sftp)),
        "**`sftp -S retap-ssh`**": partial(_tar, line=sftp),
        "`rsync` onto the last copy": partial(_rsync, line=_by_ssh(rsync)),
        "`rsync -z` onto the last copy": partial(_rsync, line=rsync_z),
        "**`rsync -e retap-ssh`** onto the last copy": partial(_rsync, line=rsync),
        "`rsync -z` into an empty folder": partial(_rsync, line=rsync_z, keep=False),
        "**`rsync -e retap-ssh`** into an empty folder": partial(_rsync, line=rsync, keep=False),
    })
    compare(bench, "The tree, by programs that compress", {
        "`git clone` by ssh": partial(_git, line=_by_ssh(git)),
        "**`git clone` by retap-ssh**": partial(_git, line=git),
        "`git pull` by ssh, into the last clone":
            partial(_git, line=_by_ssh(git), update="git -C /srv/clone pull"),
        "borg by ssh, encrypted, with lz4 (its default)":
            partial(_borg, line=_by_ssh(changed(borg, " -C none", "")), encryption="repokey"),
        "borg by ssh, encrypted, with zstd":
            partial(_borg, line=_by_ssh(changed(borg, "none", "zstd")), encryption="repokey"),
        "borg by retap-ssh, encrypted, with lz4":
            partial(_borg, line=changed(borg, " -C none", ""), encryption="repokey"),
        "**borg by retap-ssh, neither encrypted nor compressed**":
            partial(_borg, line=borg, encryption="authenticated"),
    })
