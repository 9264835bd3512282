"""Times whole commands against the first of them, in interleaved rounds.

    python3 tools/pairs.py "getnext run pcs" "getnext run pcs --engine time-warp --threads 2"

A shared machine changes its speed from minute to minute, so only runs of the same round are
compared. A ratio above 1 means that the command is faster than the first.
"""

import argparse
import random
import shlex
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass

# With less, the machine is not giving two threads two cores.
LEAST_CEILING = 1.8


@dataclass(frozen=True)
class Timing:
    seconds: list[float]
    ratios: list[float]

    def __str__(self) -> str:
        ratio = statistics.median(self.ratios)
        return f"{ratio:.2f} ({min(self.ratios):.2f}–{max(self.ratios):.2f})"


def seconds_of(command: str, copies: int = 1) -> float:
    began = time.perf_counter()
    words = shlex.split(command)
    runs = [subprocess.Popen(words, stdout=subprocess.DEVNULL) for _ in range(copies)]
    codes = [run.wait() for run in runs]
    if any(codes):
        sys.exit(f"`{command}` failed")
    return time.perf_counter() - began


def measure(commands: list[str], rounds: int) -> tuple[list[Timing], float]:
    """Each command's timing, and the ceiling: the speedup of two copies of the first."""
    cases = [(command, 1) for command in commands] + [(commands[0], 2)]
    seconds: list[list[float]] = [[] for _ in cases]
    for _ in range(rounds):
        for place in random.sample(range(len(cases)), len(cases)):
            seconds[place].append(seconds_of(*cases[place]))
    timings = [
        Timing(own, [first / other for first, other in zip(seconds[0], own, strict=True)])
        for own in seconds
    ]
    return timings[:-1], 2 * statistics.median(timings[-1].ratios)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("commands", nargs="+", help="each in quotes; the first is the baseline")
    parser.add_argument("--rounds", type=int, default=7)
    options = parser.parse_args()
    if options.rounds < 1:
        parser.error("--rounds must be at least 1")
    timings, ceiling = measure(options.commands, options.rounds)
    for command, timing in zip(options.commands, timings, strict=True):
        print(f"{timing}  {statistics.median(timing.seconds):7.3f} s  {command}")
    advice = ". That is too low to judge two threads: try later" if ceiling < LEAST_CEILING else ""
    print(f"Two copies of the first gave a speedup of {ceiling:.2f}{advice}.")


if __name__ == "__main__":
    main()
