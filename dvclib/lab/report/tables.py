"""The CSV files of published, stored and fresh results, which all have one form."""

from pathlib import Path

import pandas as pd

from dvclib import _paths
from dvclib.lab._names import unknown


def published(name: str) -> pd.DataFrame:
    """The table `data/published/<name>.csv`.

    >>> list(published("claims").columns)
    ['id', 'where', 'kind', 'published', 'tolerance', 'unit', 'statement']
    """
    return _find(_paths.DATA / "published", name, "published table")


def stored(chapter: str, name: str) -> pd.DataFrame:
    """A table of a chapter's full-scale run, `data/results/<chapter>/<name>.csv`.

    >>> list(stored("eddd", "beyond").columns)
    ['id', 'measured', 'low', 'high', 'unit', 'note']
    """
    return _find(_paths.DATA / "results", f"{chapter}/{name}", "stored table")


def _find(folder: Path, name: str, kind: str) -> pd.DataFrame:
    if not (folder / f"{name}.csv").is_file():
        names = sorted(path.relative_to(folder).with_suffix("").as_posix() for path in folder.rglob("*.csv"))
        raise unknown(kind, name, names)
    return read_table(folder / f"{name}.csv")


def read_table(path: Path) -> pd.DataFrame:
    """Read a CSV file. Only an empty cell is missing, so a scheme may be called `None`."""
    return pd.read_csv(path, keep_default_na=False, na_values=[""])


def write_table(path: Path, table: pd.DataFrame) -> pd.DataFrame:
    """Write a table to six significant digits, a named index included, and return it as it reads back."""
    if table.columns.nlevels > 1:
        raise ValueError(f"{path.name}: a table needs one row of column names")
    if any(name is not None for name in table.index.names):
        table = table.reset_index()
    table.infer_objects().to_csv(path, index=False, float_format="%.6g", lineterminator="\n")
    return read_table(path)
