#!/usr/bin/env python3
"""Runs two liquids and compares their averages with other programs'. Fails beyond three standard errors."""

import argparse
import csv
import itertools
import math
import random
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

HERE = Path(__file__).parent
BLOCKS = 10
WATERS = 884
WATER_MASS = 18.0154 * 1.66053906660  # in kg/m³ times nm³


class Average(NamedTuple):
    name: str
    of_row: Callable[[dict[str, str]], float]
    reference: float
    error: float


# For each run file: the step at which sampling starts, at the latest, and what is compared.
RUNS = {
    "lennard-jones": (
        4000,
        [
            Average("U/N", lambda row: float(row["potential"]) / 4000, -3.559, 0.001),
            Average("P", lambda row: float(row["pressure"]), 1.243, 0.002),
        ],
    ),
    "water": (
        5100,
        [
            Average("density", lambda row: WATERS * WATER_MASS / float(row["volume"]), 984.1, 0.8),
            Average("U/N", lambda row: float(row["potential"]) / WATERS, -39.99, 0.01),
        ],
    ),
}


def water_box() -> str:
    """A .gro file of waters on a cubic lattice with vacancies, each along some of the axes."""
    dice, spacing, lines = random.Random(1), 0.3, ["water", str(3 * WATERS)]
    for molecule, site in enumerate(dice.sample(list(itertools.product(range(10), repeat=3)), WATERS)):
        (along, across), sign = dice.sample(range(3), 2), dice.choice([-1, 1])
        for atom, (name, height, side) in enumerate([("OW", 0, 0), ("HW1", 0.059, 0.076), ("HW2", 0.059, -0.076)]):
            position = [spacing * index for index in site]
            position[along] += sign * height
            position[across] += side
            label = f"{molecule + 1:5}SOL  {name:>5}{3 * molecule + atom + 1:5}"
            lines.append(label + "".join(f"{x:8.3f}" for x in position))
    return "\n".join([*lines, f"{10 * spacing:10.5f}" * 3, ""])


def sample(program: str, name: str, folder: Path) -> list[dict[str, str]]:
    inputs = [HERE / f"{name}.toml"]
    if name == "water":
        inputs.append(folder / "water.gro")
        inputs[-1].write_text(water_box())
    subprocess.run([program, "run", *inputs, "--threads", "1", "--out", folder / name], check=True, stdout=sys.stderr)
    with (folder / name / "energies.csv").open() as table:
        return [row for row in csv.DictReader(table) if int(row["step"]) > RUNS[name][0]]


def agrees(name: str, average: Average, rows: list[dict[str, str]]) -> bool:
    values, size = [average.of_row(row) for row in rows], len(rows) // BLOCKS
    means = [statistics.fmean(values[block * size : (block + 1) * size]) for block in range(BLOCKS)]
    mean, error = statistics.fmean(means), statistics.stdev(means) / math.sqrt(BLOCKS)
    distance = abs(mean - average.reference) / math.hypot(error, average.error)
    print(f"{name} {average.name}: {mean:.4f} ± {error:.4f}, {distance:.1f} standard errors from {average.reference}")
    return distance <= 3


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", default=str(HERE.parent / "target/release/tsubu"))
    parser.add_argument("--only", choices=RUNS)
    options, verdicts = parser.parse_args(), list[bool]()
    with tempfile.TemporaryDirectory() as folder:
        for name in [options.only] if options.only else RUNS:
            rows = sample(options.program, name, Path(folder))
            verdicts += [agrees(name, average, rows) for average in RUNS[name][1]]
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
