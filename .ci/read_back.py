#!/usr/bin/env python3
"""Checks that MDAnalysis reads each trajectory format: `read_back.py PATH-TO-TSUBU`.

A few steps of the bundled box of water are written in every format. The last frame of each file must hold the
positions of final.gro, and its cell and velocities where MDAnalysis reads them from that format.
"""

import json
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

import MDAnalysis
import numpy as np


class Format(NamedTuple):
    name: str
    file: str
    reader: str
    tolerance: float
    """For positions, in Å: the format's rounding, or else that of single precision."""
    has_cell: bool = True
    has_velocities: bool = True
    is_wrapped: bool = False


FORMATS = [
    Format("xtc", "trajectory.xtc", "XTC", 0.0051, has_velocities=False),
    Format("trr", "trajectory.trr", "TRR", 1e-4),
    Format("dcd", "trajectory.dcd", "DCD", 1e-4, has_velocities=False),
    Format("netcdf", "trajectory.nc", "NCDF", 1e-4),
    Format("xyz", "trajectory.xyz", "XYZ", 1e-4, has_cell=False, has_velocities=False),
    Format("history", "HISTORY", "HISTORY", 1e-4, is_wrapped=True),
]


def run_example(program: str, folder: Path) -> tuple[Path, int]:
    """Returns the run's folder and its number of steps."""
    example, out = folder / "water", folder / "out"
    tables = [f"{{format='{form.name}',every=1,velocities_every={int(form.has_velocities)}}}" for form in FORMATS]
    # A minimisation would write files of its own.
    settings = ["dynamics.integrator=leapfrog", "dynamics.steps=4", f"output.trajectory=[{','.join(tables)}]"]
    flags = ["--json", "--out", str(out), *(f"--set={setting}" for setting in settings)]
    subprocess.run([program, "example", "water", "--out", example], check=True, stdout=subprocess.DEVNULL)
    result = subprocess.check_output([program, "run", example / "run.toml", *flags])
    return out, int(json.loads(result)["steps"])


def faults(form: Format, out: Path, steps: int) -> list[str]:
    final = MDAnalysis.Universe(out / "final.gro").trajectory[0]
    trajectory = MDAnalysis.Universe(out / "final.gro", str(out / form.file), format=form.reader).trajectory
    found = [] if len(trajectory) == steps + 1 else [f"{len(trajectory)} frames for {steps} steps"]
    last = trajectory[-1]
    if form.is_wrapped:
        edges = final.dimensions[:3]
        last.positions -= edges * np.round((last.positions - final.positions) / edges)
    for quantity, is_held, tolerance in [
        ("positions", True, form.tolerance),
        ("dimensions", form.has_cell, 1e-3),
        ("velocities", form.has_velocities, 1e-3),
    ]:
        if is_held:
            error = np.abs(getattr(last, quantity) - getattr(final, quantity)).max()
            if not error <= tolerance:
                found.append(f"{quantity} differ by {error:.2g}")
    return found


def main() -> int:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    warnings.filterwarnings("ignore", module="MDAnalysis")
    with tempfile.TemporaryDirectory() as folder:
        out, steps = run_example(sys.argv[1], Path(folder))
        results = {form.name: faults(form, out, steps) for form in FORMATS}
    for name, found in results.items():
        print(f"{name}: {'; '.join(found) or 'ok'}")
    return int(any(results.values()))


if __name__ == "__main__":
    sys.exit(main())
