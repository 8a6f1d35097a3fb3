"""Seven nights' backups of real data, and what rsync and zstd make of them. Both are kept."""
import json
import re
import shutil
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from shlex import quote

from lab.host import LabError, shell
from lab.network import Lab
from lab.programs import postgresql_program, start_postgresql
from lab.terminal import status

NIGHTS = range(1, 8)
LONG = 900  # seconds for a step of the preparation
PGBENCH_SCALE = 5  # hundreds of thousands of accounts
TRANSACTIONS = 2000  # a day
FIRST_PAGES, DAILY_PAGES = 400, 10  # of the html workload's 530

Rivals = dict[str, int]  # bytes, by the rival's name


def _word(path: Path) -> str:
    return quote(str(path))


def _rsync(source: Path, copy: Path) -> int:
    """Brings the copy up to date as over a network. Returns the bytes sent in both directions."""
    stats = shell("rsync --archive --delete -z --no-whole-file --stats --no-human-readable"
                  f" {_word(source)}/ {_word(copy)}", seconds=LONG)
    shell(f"diff --recursive --brief --no-dereference {_word(source)} {_word(copy)}")
    return sum(map(int, re.findall(r"^Total bytes (?:sent|received): (\d+)", stats, re.MULTILINE)))


def _zstd(backup: Path, last: Path) -> int:
    patch = f"--patch-from={_word(last)}" if last.exists() else ""
    shell(f"zstd --quiet {patch} {_word(backup)}", seconds=LONG)
    packed = backup.with_suffix(".zst")
    size = packed.stat().st_size
    packed.unlink()
    return size


@dataclass(frozen=True)
class Series:
    """One kind of backup, in a folder with a file for each night."""
    folder: Path

    def night(self, number: int) -> Path:
        return self.folder / f"night-{number}"

    @property
    def complete(self) -> bool:
        return (self.folder / "rivals.json").exists()

    def rivals(self) -> list[Rivals]:
        figures: list[Rivals] = json.loads((self.folder / "rivals.json").read_text())
        return figures

    def clear(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
        self.folder.mkdir(parents=True)

    def finish(self, archives: bool) -> None:
        """Runs the rivals. rsync gets the files in `archives`, as its users would give it."""
        files, copy = self.folder / "files", self.folder / "copy"
        figures = []
        for number in NIGHTS:
            status(f"week: rsync and zstd on {self.folder.name}, night {number}")
            backup = self.night(number)
            files.mkdir()
            shell(f"tar --no-same-owner -xf {_word(backup)} -C {_word(files)}" if archives
                  else f"cp -p {_word(backup)} {_word(files)}/backup")
            figures.append({"rsync -z": _rsync(files, copy),
                            "zstd --patch-from": _zstd(backup, self.night(number - 1))})
            shutil.rmtree(files)
        shutil.rmtree(copy)
        (self.folder / "rivals.json").write_text(json.dumps(figures))


class Database:
    """pgbench's tables, and one with a row for each line of the html workload's pages."""

    def __init__(self, local: str, name: str, html: bytes, scratch: Path) -> None:
        self.local, self.scratch = local, scratch
        self.psql = f"{postgresql_program('psql')} -XAt {local} --dbname={name}"
        self.pgbench = f"{postgresql_program('pgbench')} {local} {name}"
        self.pages = enumerate(re.split(rb"(?=<!DOCTYPE html>)", html))
        shell(f"{self.pgbench} --initialize --scale={PGBENCH_SCALE}", seconds=LONG)
        self.ask("create table lines"
                 " (id serial primary key, added timestamptz default now(), page int, line text)")

    def ask(self, statement: str) -> str:
        return shell(f"{self.psql} -c {quote(statement)}", seconds=LONG)

    def work(self, day: int) -> None:
        with open(self.scratch, "wb") as rows:
            for number, page in islice(self.pages, DAILY_PAGES if day > 1 else FIRST_PAGES):
                for line in page.replace(b"\\", b"\\\\").replace(b"\t", b"\\t").splitlines():
                    rows.write(b"%d\t%s\n" % (number, line))
        shell(f"{self.psql} -c 'copy lines (page, line) from stdin' < {self.scratch}")
        shell(f"{self.pgbench} --no-vacuum --transactions={TRANSACTIONS} --random-seed={day}",
              seconds=LONG)
        self.ask("vacuum analyze")


def make_database(dumps: Series, base_backups: Series, html: bytes) -> None:
    pg_dump, pg_basebackup = map(postgresql_program, ("pg_dump", "pg_basebackup"))
    dumps.clear()
    base_backups.clear()
    with Lab(1) as lab:
        local = start_postgresql(lab.hosts[0], lab.hosts[0].underlay)
        database = Database(local, "postgres", html, lab.folder / "rows")
        for number in NIGHTS:
            status(f"week: the database, night {number}")
            database.work(number)
            shell(f"{pg_dump} {local} > {_word(dumps.night(number))}", seconds=LONG)
            shell(f"{pg_basebackup} {local} --format=tar --wal-method=fetch --checkpoint=fast"
                  f" --pgdata=- > {_word(base_backups.night(number))}", seconds=LONG)
    dumps.finish(archives=False)
    base_backups.finish(archives=True)


def make_tree(series: Series, repository: Path) -> None:
    """A checkout as it stood at the end of each of the last seven days with a commit."""
    series.clear()
    clone, tree = series.folder / "clone", series.folder / "tree"
    git = f"git --git-dir={_word(clone)} --work-tree={_word(tree)}"
    shell(f"git clone --quiet --bare --shared {_word(repository)} {_word(clone)}", seconds=LONG)
    tree.mkdir()
    last_of_day: dict[str, str] = {}
    for line in shell(f"{git} log --first-parent --format='%cs %H'").splitlines():
        last_of_day.setdefault(*line.split())
    if len(last_of_day) < len(NIGHTS):
        raise LabError(f"{repository} has commits on fewer than {len(NIGHTS)} days")
    for number, day in zip(NIGHTS, sorted(last_of_day)[-len(NIGHTS):]):
        status(f"week: the tree, night {number}")
        # The pause gives changed files another time, by which rsync finds them.
        shell(f"sleep 1 && {git} checkout --quiet --force {last_of_day[day]} &&"
              f" tar --sort=name -cf {_word(series.night(number))} -C {_word(tree)} .",
              seconds=LONG)
    shutil.rmtree(clone)
    shutil.rmtree(tree)
    series.finish(archives=True)
