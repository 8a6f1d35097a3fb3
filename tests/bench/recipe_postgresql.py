"""The recipes for PostgreSQL, on the first two days of the week's database."""
import signal
from collections.abc import Iterator
from functools import partial

from bench.recipe_nights import Nights, compare
from bench.report import Bench
from bench.week_data import Database
from lab.host import PATIENCE, LabError, wait_until
from lab.programs import AS_USER, postgresql_program
from lab.recipes import changed, command

ROWS = "grep -av '^.\\(un\\)\\?restrict '"  # those lines of a dump hold a random key
BALANCE = "select sum(abalance), (select count(*) from lines) from pgbench_accounts"


def _start(scene: Nights, tls: bool) -> Database:
    return Database(scene.start_postgresql(tls), "shop", scene.bench.workload("html"),
                    scene.folder / "rows")


def _line(words: str, tls: bool) -> str:
    return changed(command(words), " sslmode=disable", "") if tls else command(words)


def _days(scene: Nights, database: Database) -> Iterator[int]:
    for night in scene.nights():
        database.work(night)
        yield night


def _dump(scene: Nights, tls: bool) -> None:
    database = _start(scene, tls)
    for _ in _days(scene, database):
        scene.measure(scene.client, _line("pg_dump '", tls))
        scene.run(scene.server, f"cmp <(pg_dump {database.local} shop | {ROWS})"
                                f" <({ROWS} /srv/backup/shop.sql)")
    scene.size = (scene.srv / "backup" / "shop.sql").stat().st_size


def _base_backup(scene: Nights, tls: bool, options: str = "") -> None:
    for _ in _days(scene, _start(scene, tls)):
        scene.remove("/srv/backup/base")
        scene.measure(scene.client, f"{_line('-D /srv/backup/base', tls)} {options}")
        scene.run(scene.client, "pg_verifybackup /srv/backup/base")
    scene.size = int(scene.run(scene.client, "du -sb --exclude=pg_wal /srv/backup/base").split()[0])


def _standby(scene: Nights, tls: bool, wal_compression: str = "off") -> None:
    """It is made after the first day, and follows the next two."""
    database = _start(scene, tls)
    database.work(1)
    database.ask(f"alter system set wal_compression = {wal_compression}")
    database.ask("select pg_reload_conf()")
    scene.run(scene.client, _line("-D /srv/standby", tls))
    standby = scene.client.start([*AS_USER, postgresql_program("postgres"), "-F", "-h", "",
                                  "-D", scene.srv / "standby", "-k", scene.srv])
    scene.lab.cleanup.callback(standby.wait, PATIENCE)
    scene.lab.cleanup.callback(standby.send_signal, signal.SIGINT)

    def catch_up() -> str:
        end = database.ask("select pg_current_wal_lsn()")
        wait_until(lambda: database.ask("select 1 from pg_stat_replication"
                                        f" where replay_lsn >= '{end}'"), "the standby follows")
        return end

    for night in scene.nights():
        database.ask("checkpoint")
        start = catch_up()
        with scene.measured():
            database.work(night + 1)
            end = catch_up()
        if database.ask(BALANCE) != scene.run(
                scene.client, f"psql -XAt -h {scene.srv} -U postgres -c '{BALANCE}' shop"):
            raise LabError("the standby differs from its primary")
        scene.size = int(database.ask(f"select '{end}'::pg_lsn - '{start}'"))
    standby.send_signal(signal.SIGINT)  # while the overlay can still tell the primary
    wait_until(lambda: not database.ask("select 1 from pg_stat_replication"), "the standby is gone")


def run(bench: Bench) -> None:
    compare(bench, "PostgreSQL", {
        "`pg_dump` in TLS (the default)": partial(_dump, tls=True),
        "**`pg_dump`, `sslmode=disable`**": partial(_dump, tls=False),
        "`pg_basebackup` in TLS (the default)": partial(_base_backup, tls=True),
        "`pg_basebackup --compress=server-zstd` in TLS":
            partial(_base_backup, tls=True, options="--compress=server-zstd"),
        "**`pg_basebackup`, `sslmode=disable`**": partial(_base_backup, tls=False),
        "A standby in TLS (the default)": partial(_standby, tls=True),
        "A standby in TLS, `wal_compression = zstd`":
            partial(_standby, tls=True, wal_compression="zstd"),
        "**A standby, `sslmode=disable`**": partial(_standby, tls=False),
    })
