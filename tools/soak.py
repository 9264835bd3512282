"""Runs random models, engines, queues and thread counts against the sequential answer.

A process that hogs a core runs beside them, so that workers lose their cores at awkward moments.
"""

import argparse
import json
import random
import re
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

TIME_LIMIT = 120
REFUSALS = ["lookahead on every", "one state", "lists the receivers", "can all send to one another"]
# These warnings are about the engine's settings, and so are no part of the answer.
UNUSED_SETTINGS = ("the partition was not used", "without `batch=1`")
DISCIPLINES = "fcfs " * 6 + "lifo random priority priority-resume priority-repeat"
DISCIPLINES += " shortest-first srpt ps"
SERVICES = ["1", "[1, 0, 2]", "'exp(mean=1)'", "'uniform(min=0.5, max=1)'", "0.25"]
DECIMALS = ["0.1", "0.7", "[0.3, 0.2]", "'1/3'"]
USUAL_NUMBERS = [1, 2, 20]
NUMBERS = {
    "batch": [1, 1, 1, 2, 50],
    "checkpoint": [1, 2, 9],
    "groups": [2, 5, 40],
}
MANY_USERS = """
station.users = { servers = 'infinite', jobs = 3000, service = 'exp(mean=30)', next = 'web' }
station.web = { service = 'exp(mean=0.005)', delay = 0.05, next = 'users' }
"""
TINY_LOOKAHEAD = """
station.a = { discipline = 'ps', service = 'exp(mean=1)', jobs = 3, next = 'b', delay = 1e-9 }
station.b = { discipline = 'ps', service = 'exp(mean=1)', next = 'a', delay = 1e-9 }
"""


def random_network(rng: random.Random) -> str:
    names = [f"s{number}" for number in range(rng.randint(2, 12))]
    text = f"classes = ['a', 'b']\ndepartures = '{rng.choice(['at-end', 'ahead'])}'\n"
    text += f"percentiles = {rng.choice(['true', 'false'])}\n"
    services = rng.choice([SERVICES, SERVICES, DECIMALS])
    routings = ["random", "cycle"] + ["shortest-queue", "shortest-wait"] * (rng.random() < 0.1)
    for name in names:
        targets = [rng.choice(names) + rng.choice(["", "", ":a", ":b"]) for _ in range(3)]
        text += (
            f"[station.{name}]\nservice = {rng.choice(services)}\n"
            f"discipline = '{rng.choice(DISCIPLINES.split())}'\nservers = {rng.randint(1, 3)}\n"
            f"delay = {rng.choice([0, 0.3, 1, 1])}\nnext = {targets}\n"
            f"routing = '{rng.choice(routings)}'\nclass.a.jobs = {rng.randint(1, 4)}\n"
        )
    return text


def random_line(rng: random.Random) -> str:
    """An open network with a fork and its join, in which stations may be full."""
    text = f"blocked_jobs = '{rng.choice(['upstream', 'downstream', 'jmt'])}'\n"
    text += f"departures = '{rng.choice(['at-end', 'ahead'])}'\n"
    rule = rng.choice(["block", "drop"])
    for name, keys in {
        "door": "arrivals = 'exp(mean=3)', next = 'split'",
        "split": f"routing = 'fork', next = ['a', 'b', 'c'], choose = {rng.randint(2, 3)}",
        "a": "next = 'meet'",
        "b": "next = { b = 0.2, meet = 0.8 }",
        "c": "next = 'a'",
        "meet": f"join = {rng.choice(['true', 1, 2])}, next = {{ door = 0.2, exit = 0.8 }}",
    }.items():
        discipline = rng.choice(DISCIPLINES.split())
        if name != "door" and rng.random() < 0.4:
            when_full = "wait" if discipline == "fcfs" and rng.random() < 0.3 else rule
            keys += f", capacity = {rng.randint(2, 3)}, when_full = '{when_full}'"
        text += (
            f"station.{name} = {{ {keys}, service = {rng.choice(SERVICES + DECIMALS)}, "
            f"discipline = '{discipline}', servers = {rng.randint(1, 2)}, "
            f"delay = {rng.choice([0, 0.3])} }}\n"
        )
    return text


def random_model(rng: random.Random, folder: Path, known: set[str]) -> tuple[list[str], bool]:
    """A model's arguments, and whether it keeps records."""
    (folder / "net.toml").write_text(random_network(rng))
    (folder / "line.toml").write_text(random_line(rng))
    phold = f"lps={rng.choice([2, 7, 24])} lookahead={rng.choice([0, 0.1, 1])} events=4"
    (folder / "users.toml").write_text(MANY_USERS)
    (folder / "tiny.toml").write_text(TINY_LOOKAHEAD)
    awkward = [
        ("large-state", "lps=24 hashes=3", 40),
        ("timeouts", f"lps=16 timeout={rng.choice([3, 1e9])}", 900),
        ("fat-tree", f"lps=48 short={rng.choice([0, 1e-4, 1])}", 20),
    ]
    model, settings, until = rng.choice(
        [
            *(it for it in awkward if it[0] in known),
            (str(folder / "users.toml"), "", 60),
            (str(folder / "tiny.toml"), "", 300),
            ("phold", "lps=3000 events=4", 0.6),
            (str(folder / "net.toml"), "", 600),
            (str(folder / "net.toml"), "", 600),
            (str(folder / "line.toml"), "", 2000),
            (str(folder / "line.toml"), "", 2000),
            ("phold", phold, 200),
            ("phold", "lps=9 lookahead=1 mean=0", 100),
            ("phold", f"lps=200 events=4 hot=0.1 drift={rng.choice([-9, 0, 40])}", 100),
            ("epidemic", "columns=5 rows=30 people=60", 60),
            ("epidemic", f"columns=4 rows=20 people=40 statistics=on stop={rng.randrange(9)}", 40),
            ("epidemic", f"columns=4 rows=20 people=40 statistics=on stop={rng.randrange(9)}", 40),
            ("pcs", "cells=12 channels=20 mobility=2", 2000),
            ("logic", "multipliers=2 bits=8", 1000),
            ("spikes", "neurons=50 synapses=20 weight=1", 100),
            ("diffusion", "subvolumes=30 molecules=4", 30),
            ("packets", f"side=3 planes=4 buffer={rng.choice([2, 8])}", 10000),
            ("central-server", f"jobs={rng.choice([1, 40])}", 1000),
            ("central-server", f"jobs={rng.choice([1, 40])} departures=ahead", 1000),
            ("cycle", "servers=12", 800),
            ("tandems", "queues=6 departures=ahead", 8000),
            ("tandems", "queues=6", 8000),
            ("fork-merge", "", 30000),
            ("slotted-ring", "nodes=16 think=500", 3000),
            ("fan-out", f"variance={rng.choice([0, 900])}", 100),
            ("car-wash", "", 100),
            ("assembly-line", "", 100),
        ]
    )
    end = until * rng.uniform(0.1, 1)
    arguments = [model, f"--until={end}", f"--warmup={end / 7}", f"--seed={rng.getrandbits(32)}"]
    if model == "fat-tree" and rng.random() < 0.5:
        (folder / "parts").write_text("\n".join(str(rng.randrange(5)) for _ in range(48)))
        arguments.append(f"--partition={folder / 'parts'}")
    without_records = ("phold", "fan-out", "pcs", "spikes", "diffusion", "packets")
    keeps_records = model not in (*without_records, *(it[0] for it in awkward))
    return arguments + [f"--set={it}" for it in settings.split()], keeps_records


def random_means(rng: random.Random, listing: dict[str, Any]) -> list[str]:
    engine, threads = rng.choice(listing["engines"]), rng.choice([2, 2, 3, 4, 8, 16])
    name = engine["name"]
    for option in engine["options"]:
        words = [word for word in option["choices"].split(", ") if " " not in word]
        usual = USUAL_NUMBERS if "a whole number from 1" in option["choices"] else []
        extra = [1, threads] if option["name"] == "clusters" else NUMBERS.get(option["name"], usual)
        if "any queue" in option["choices"]:
            words.append(rng.choice(listing["queues"])["name"])
        if words or extra:
            name += f":{option['name']}={rng.choice([*words, *extra])}"
    if ":batch=1:" not in name:
        name = name.replace(":release=late", "")
    if ":nulls=timeout:" not in name:
        name = re.sub(r":timeout=\d+", "", name)
    if ":nulls=eager:" not in name or ":buffer=auto:" not in name:
        name = name.replace(":clocks=process", "")
    if engine["name"] == "null-message" and rng.random() < 0.3:
        name = "null-message:clocks=process"
    queue, grain = (
        rng.choice([it for it in listing["queues"] if not it["relaxed"]])["name"],
        rng.choice(["0", "0", "0", "500ns", "2us"]),
    )
    return [f"--engine={name}", f"--queue={queue}", f"--threads={threads}", f"--grain={grain}"]


def answer(command: list[str], records: Path | None, log: Path | None) -> object:
    """What must be the same on every engine, or None if the engine refuses the model."""
    files = {flag: path for flag, path in [("--records", records), ("--log", log)] if path}
    command = [*command, "--json", *(f"{flag}={path}" for flag, path in files.items())]
    done = subprocess.run(command, capture_output=True, text=True, timeout=TIME_LIMIT)
    if done.returncode == 2 and any(refusal in done.stderr for refusal in REFUSALS):
        return None
    if done.returncode != 0:
        raise RuntimeError(done.stderr)
    run = json.loads(done.stdout)
    run["warnings"] = [it for it in run["warnings"] if not it.startswith(UNUSED_SETTINGS)]
    keys = ["events", "fingerprint", "results", "until", "stopped", "warnings"]
    return [run[key] for key in keys], [path.read_bytes() for path in files.values()]


def soak(options: argparse.Namespace, seconds: float, folder: Path) -> int:
    getnext, seed, runs = options.getnext, options.seed, options.runs
    listing = json.loads(subprocess.check_output([getnext, "list", "--json"]))
    listing["engines"] = [it for it in listing["engines"] if it["name"].startswith(options.engine)]
    deadline, passed, failed, refused = time.monotonic() + seconds, 0, 0, 0
    for number in range(seed, seed + runs):
        rng = random.Random(number)
        model, keeps_records = random_model(rng, folder, {it["name"] for it in listing["models"]})
        records = folder / "records.csv" if keeps_records and rng.random() < 0.5 else None
        means = random_means(rng, listing)
        if rng.random() < 0.3:
            end = float(model[1].removeprefix("--until="))
            pauses = sorted(rng.choice([rng.uniform(0, end), int(end / 2)]) for _ in range(3))
            means.append(f"--pause={','.join(map(str, pauses))}")
        log = folder / "log.csv" if rng.random() < 0.2 else None
        if any(it.startswith("--partition") for it in model):
            means = [re.sub(r":partition=\w+", "", it) for it in means]
        command = [getnext, "run", *model, *means]
        try:
            found = answer(command, records, log)
            if found is None:
                refused += 1
            elif found == answer([getnext, "run", *model], records, log):
                passed += 1
            else:
                raise RuntimeError("the answer differs from the sequential one")
        except (RuntimeError, subprocess.TimeoutExpired) as error:
            failed += 1
            print(f"--seed {number} --runs 1 failed: {shlex.join(command)}\n  {error}", flush=True)
        if time.monotonic() > deadline:
            break
    print(f"soak: {passed} passed, {failed} failed, {refused} skipped")
    return 1 if failed or not passed else 0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("getnext", help="the command; examples/awkward_models has more models")
    parser.add_argument("--minutes", type=float, default=20)
    parser.add_argument("--engine", default="", help="only the engines whose names start so")
    parser.add_argument("--runs", type=int, default=10**9)
    parser.add_argument("--seed", type=int, default=int(time.time()) * 1000)
    options = parser.parse_args()
    seconds = 60 * options.minutes
    spin = f"import time\nend = time.time() + {seconds + TIME_LIMIT}\nwhile time.time() < end: pass"
    with subprocess.Popen([sys.executable, "-c", spin]) as hog:
        try:
            with tempfile.TemporaryDirectory() as folder:
                return soak(options, seconds, Path(folder))
        finally:
            hog.kill()


if __name__ == "__main__":
    sys.exit(main())
