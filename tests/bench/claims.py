"""Tests the claims of "Enhancing Redundant Network Traffic Elimination" with retapctl analyze."""
import json
import random
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain
from pathlib import Path

from bench.report import describe_machine, table
from lab.terminal import run_command, status

OBJECT = 256 << 10  # the mixes cut the workloads into objects of this size
REQUESTS = 1000
ZIPF_EXPONENT = 0.8
LEAST_POINTS = 0.1  # a smaller difference in redundancy is called none

# Where the paper arrives before it turns to the cache policy, without anything of retap's own.
PAPER = {"sampler": "winn", "period": "35", "chunk-size": "64", "overlap": "half", "runs": "no",
         "cache-policy": "fifo", "compress": "never"}
BASE_CASE = {"chunk-size": "32", "overlap": "none"}
MODP = {"sampler": "modp", "period": "32"}
TEXTINESS = {"sampler": "textiness-paper", "period": "auto"}
KINDS = ("html", "pdf", "mp3")
MIXES = ("html+mp3", "pdf+mp3", "requests")


@dataclass(frozen=True)
class Claim:
    """`better` is said to find more than `worse`. Each is a name, and keys that change PAPER."""
    title: str
    worse: tuple[str, dict[str, str]]
    better: tuple[str, dict[str, str]]
    data: Sequence[str] = KINDS
    cache_size: str = "512M"


CLAIMS = [
    Claim("WINN over MODP", ("MODP 32", BASE_CASE | MODP), ("WINN 35", BASE_CASE)),
    Claim("WINN over MODP with as many anchors", ("MODP 32", BASE_CASE | MODP),
          ("WINN 63", BASE_CASE | {"period": "63"})),
    Claim("64 over 32 bytes", ("32 bytes", BASE_CASE), ("64 bytes", {"overlap": "none"})),
    Claim("Half overlap over none", ("none", {"overlap": "none"}), ("half", {})),
    Claim("LSA over FIFO", ("FIFO", {}), ("LSA", {"cache-policy": "lsa"}),
          (*KINDS, "requests"), "8M"),
    Claim("LSA over LRU", ("LRU", {"cache-policy": "lru"}), ("LSA", {"cache-policy": "lsa"}),
          (*KINDS, "requests"), "8M"),
    Claim("Periods by textiness over MODP", ("MODP 32", MODP), ("textiness", TEXTINESS),
          MIXES, "8M"),
    Claim("Periods by textiness over WINN", ("WINN 35", {}), ("textiness", TEXTINESS), MIXES, "8M"),
    Claim("Text only, sampled densely, over everything", ("WINN 35", {}),
          ("text only", {"text-bypass": "yes", "period": "8"}), MIXES, "8M"),
]

# The label, and the workloads of which the last is measured.
ESTIMATES = [
    ("mp3, first time", ["mp3"]),
    ("mp3 again", ["mp3", "mp3"]),
    ("html, first time", ["html"]),
    ("pdf, first time", ["pdf"]),
    ("headers patched", ["headers", "headers-patched"]),
    ("headers upgraded", ["headers", "headers-upgraded"]),
]


@cache
def _analyze(*arguments: str) -> dict[str, int]:
    report: dict[str, int] = json.loads(
        subprocess.check_output(["retapctl", "analyze", "--json", "--files", *arguments]))
    return report


def analyze(files: Sequence[Path], keys: dict[str, str]) -> dict[str, int]:
    return _analyze(*(f"--{key}={value}" for key, value in sorted(keys.items())), *map(str, files))


def write_mixes(workloads: Path, folder: Path) -> dict[str, Path]:
    """Real bytes in made-up orders: two kinds in turn, and requests of Zipf popularity."""
    objects = {}
    for kind in KINDS:
        data = (workloads / kind).read_bytes()
        objects[kind] = [data[at:at + OBJECT] for at in range(0, len(data), OBJECT)]
    generator = random.Random(1)
    ranked = list(chain(*objects.values()))
    generator.shuffle(ranked)
    weights = [rank ** -ZIPF_EXPONENT for rank in range(1, len(ranked) + 1)]
    mixes = {f"{kind}+mp3": list(chain(*zip(objects[kind], objects["mp3"])))
             for kind in ("html", "pdf")}
    mixes["requests"] = generator.choices(ranked, weights, k=REQUESTS)
    for name, parts in mixes.items():
        with open(folder / name, "wb") as file:
            file.writelines(parts)
    return {name: folder / name for name in mixes}


def verdict(worse: float, better: float) -> str:
    if abs(better - worse) < LEAST_POINTS:
        return "no difference"
    return "holds" if better > worse else "does not hold"


def claim_rows(claim: Claim, files: dict[str, Path]) -> Iterator[list[str]]:
    for name in claim.data:
        status(f"{claim.title}: {name}")
        reports = [analyze([files[name]], {**PAPER, "cache-size": claim.cache_size, **keys})
                   for _, keys in (claim.worse, claim.better)]
        found = [100 * each["history_saved_bytes"] / each["input_bytes"] for each in reports]
        costs = [100 * each["output_bytes"] / each["input_bytes"] for each in reports]
        yield [name, *(f"{share:.1f}% ({cost:.1f}%)" for share, cost in zip(found, costs)),
               verdict(*found)]


def estimate_rows(workloads: Path) -> Iterator[list[str]]:
    for label, names in ESTIMATES:
        status(label)
        files = [workloads / name for name in names]
        row = [label]
        for keys in (PAPER, {"compress": "never"}, {"compress": "always"}):
            before = analyze(files[:-1], keys)["output_bytes"] if files[:-1] else 0
            cost = (analyze(files, keys)["output_bytes"] - before) / files[-1].stat().st_size
            row.append(f"{cost:.1%}")
        yield row


def main() -> None:
    workloads = Path(sys.argv[1])
    print(describe_machine())
    table("Estimated underlay bytes, as a share of the file's size",
          ["", "the paper's method", "retap, `compress = never`", "retap"],
          estimate_rows(workloads))
    print("\nBelow: the redundancy that is found, and in brackets the cost on the underlay.")
    with tempfile.TemporaryDirectory(dir=workloads) as folder:
        files = {kind: workloads / kind for kind in KINDS} | write_mixes(workloads, Path(folder))
        for claim in CLAIMS:
            table(f"{claim.title}, `cache-size = {claim.cache_size}`",
                  ["", claim.worse[0], claim.better[0], "claim"], claim_rows(claim, files))


if __name__ == "__main__":
    run_command("claims", main)
