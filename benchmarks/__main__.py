"""Run the benchmarks, and write `_build/bench.csv`."""

import argparse
import json
import os
import pkgutil
import shutil
from importlib import import_module
from pathlib import Path

# Set before NumPy loads: every row is measured on one core.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import pandas as pd
from llvmlite.binding import get_host_cpu_name

from dvclib._paths import DATA
from dvclib.lab._environment import processor, versions

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("--store", action="store_true", help="also replace the figures of the book's performance page")
arguments = parser.parse_args()

rows = []
methods = []
for found in pkgutil.iter_modules([str(Path(__file__).parent)]):
    if not found.name.startswith("_") and hasattr(module := import_module(f"benchmarks.{found.name}"), "rows"):
        print(f"{found.name} ...", flush=True)
        measured = module.rows()
        rows += measured
        methods.append({"names": [row.name for row in measured], "method": " ".join((module.__doc__ or "").split())})

table = pd.DataFrame(rows)
table.insert(3, "ratio", table.ours / table.peer)
print(table.to_string(index=False, float_format="{:.4g}".format, na_rep="not installed"))
out = Path("_build/bench.csv")
out.parent.mkdir(exist_ok=True)
table.to_csv(out, index=False, float_format="%.4g")
if arguments.store:
    shutil.copy(out, DATA / "bench.csv")
    cpu = f"{processor()} ({get_host_cpu_name()})"  # A virtual machine's model name hides the generation.
    about = {"cpu": cpu, "versions": versions(), "methods": methods}
    (DATA / "bench.json").write_text(json.dumps(about, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
