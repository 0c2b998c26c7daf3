"""The tables of the performance page, from the stored benchmarks and runs."""

import csv
import json
from collections.abc import Mapping
from pathlib import Path

from staging.markdown import plain, table


def markdown(data: Path, titles: Mapping[str, str]) -> str:
    """A table and a method for each benchmark, then the time of each chapter's stored run."""
    return "\n\n".join([*_benchmarks(data), *_runs(data, titles)]) + "\n"


def _benchmarks(data: Path) -> list[str]:
    if not (data / "bench.json").is_file():
        return []
    about = json.loads((data / "bench.json").read_bytes())
    with (data / "bench.csv").open(encoding="utf-8", newline="") as file:
        rows = {row["name"]: row for row in csv.DictReader(file)}
    software = ", ".join(f"{name} {about['versions'][name]}" for name in ("numba", "numpy"))
    parts = [plain(f"On one core of an {about['cpu']}, with {software}.")]
    for group in about["methods"]:
        cells = [
            [f"`{name}`", *(_number(rows[name][key]) for key in ("ours", "peer", "ratio")), plain(rows[name]["unit"])]
            for name in group["names"]
        ]
        parts += [group["method"], table(["Row", "Ours", "Peer", "Ratio", "Unit"], cells)]
    return parts


def _runs(data: Path, titles: Mapping[str, str]) -> list[str]:
    paths = (data / "results" / chapter / "run.json" for chapter in titles)
    runs = [json.loads(path.read_bytes()) for path in paths if path.is_file()]
    if not runs:
        return []
    minutes = {titles[run["chapter"]]: run["cpu_seconds"] / 60 for run in runs}
    minutes["**All**"] = sum(minutes.values())
    method = (
        "The processor time of each stored run, which counts every point of its sweeps even if it came from the cache. "
        f"Measured on an {plain(', '.join(dict.fromkeys(run['cpu']['model'] for run in runs)))}."
    )
    rows = [[name, f"{value:.1f}"] for name, value in minutes.items()]
    return ["## Full-scale runs", method, table(["Chapter", "Minutes of one core"], rows)]


def _number(text: str) -> str:
    if not text:
        return "not installed"
    value = float(f"{float(text):.3g}")
    return f"{value:,.0f}" if value >= 100 else f"{value:g}"
