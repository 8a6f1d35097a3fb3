"""The recipes for SMB and NFS. Both servers need real root."""
import getpass
import re
import shutil
from functools import partial
from pathlib import Path

from bench.recipe_nights import Nights, compare
from bench.report import Bench
from lab.host import LabError
from lab.recipes import PASSWORD, block, command

SMB_PORT, NFS_PORT = 445, 2049
SAMBA_FOLDERS = ("private dir", "lock directory", "state directory", "cache directory",
                 "pid directory", "ncalrpc dir")


def _tree_of(program: str) -> Path:
    """The /usr of a server, which may be installed or only unpacked."""
    if not (path := shutil.which(program)):
        raise LabError(f"{program} is not installed")
    return Path(path).resolve().parents[1]


def _copy(scene: Nights, get: str) -> None:
    for _ in scene.archives():
        scene.run(scene.server, "cp /srv/data.tar /srv/share/")
        scene.measure(scene.client, get)
        scene.run(scene.client, "cmp /srv/data.tar /srv/backup/data.tar; rm /srv/backup/data.tar")


def _check_protection(scene: Nights, address: str, protection: str) -> None:
    """Asks the server what a client with default settings gets."""
    status = f"{_tree_of('smbd')}/bin/smbstatus -s /etc/samba/smb.conf"
    shown = scene.run(scene.client,
                      f"for _ in {{1..100}}; do sleep 0.1; {status} --shares | grep ^share >&2 &&"
                      f" {status} --processes > status && break; done |"
                      f" smbclient //{address}/share -U backup > /dev/null; cat status")
    if not re.search(rf" SMB3\S* +{protection}", shown):
        raise LabError(f"Samba protects {address} otherwise than the recipe says: {shown}")


def _smb(scene: Nights, settings: str, for_overlay: str = "") -> None:
    user = getpass.getuser()
    folders = "".join(f"{name} = {scene.folder}/samba\n" for name in SAMBA_FOLDERS)
    config = scene.write("/etc/samba/smb.conf",
                         f"[global]\n{folders}log file = {scene.folder}/samba/log\n"
                         "load printers = no\ndisable spoolss = yes\n"
                         f"username map = /etc/samba/users\n{settings}"
                         "[share]\npath = /srv/share\n")
    scene.write("/etc/samba/users", f"{user} = backup\n")
    if for_overlay:
        scene.write(f"/etc/samba/smb.conf.{scene.server.overlay}", for_overlay)
    scene.environment |= {"PASSWD": PASSWORD, "SMB_CONF_PATH": "/dev/null"}
    scene.run(scene.server, f"mkdir samba; printf '%s\\n' $PASSWD $PASSWD |"
                            f" {_tree_of('smbd')}/bin/pdbedit -s {config} -t -a {user}")
    scene.serve(["smbd", "--foreground", "--no-process-group", "--debug-stdout", "-s", config],
                SMB_PORT)
    _copy(scene, command("smbclient //"))
    if for_overlay:
        _check_protection(scene, scene.server.overlay, "- +AES")  # the columns: encryption, signing
        _check_protection(scene, scene.server.underlay, r"(partial\()?AES")


def _nfs(scene: Nights) -> None:
    plugins = next(_tree_of("ganesha.nfsd").glob("lib/*/ganesha"))
    config = scene.write("/etc/ganesha.conf",
                         f"NFS_CORE_PARAM {{ Protocols = 4; Plugins_Dir = {plugins};"
                         " Enable_NLM = false; Enable_RQUOTA = false; }\n"
                         f"NFSv4 {{ Graceless = true; UseGetpwnam = true;"
                         f" RecoveryRoot = {scene.folder}/nfs; }}\n"
                         "EXPORT_DEFAULTS { Attr_Expiration_Time = 0; }\n"  # the file changes here
                         f"NFS_KRB5 {{ Active_krb5 = false; }}\n{block('EXPORT {')}")
    scene.serve(["ganesha.nfsd", "-F", "-L", "STDERR", "-f", config, "-p", scene.folder / "pid"],
                NFS_PORT)
    _copy(scene, command("nfs-cp "))


def run(bench: Bench) -> None:
    required = block("smb.conf.%i")
    compare(bench, "The tree's archive, read from a share", {
        "SMB, neither signed nor encrypted (Samba's default)": partial(_smb, settings=""),
        "SMB, encrypted": partial(_smb, settings=required),
        "**SMB, signed**": partial(_smb, settings=required, for_overlay=block("encrypt = off")),
        "**NFS 4 with `sec=sys`** (the default)": _nfs,
    })
