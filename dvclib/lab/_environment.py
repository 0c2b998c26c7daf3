"""What the runner tells a notebook's kernel, and what a run records about its machine."""

import platform
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

# The names of environment variables.
FOLDER = "DVCLIB_RUN_FOLDER"  # where the run writes its files
JOBS = "DVCLIB_JOBS"  # how many processes a sweep uses
SCHEDULER = "DVCLIB_SCHEDULER"  # the address of a dask scheduler
STORING = "DVCLIB_STORING"  # not empty if the run is to become the stored one

DEFAULT_OUT = Path("_build", "run")
NUMERICS = ("av", "numba", "numpy", "scikit-image", "scipy")  # the packages whose versions can change a result
PACKAGES = (*NUMERICS, "dvclib", "matplotlib", "pandas")


@cache
def versions(packages: tuple[str, ...] = PACKAGES) -> dict[str, str]:
    """The versions of Python and of these packages."""
    found = {"python": platform.python_version()}
    for package in packages:
        try:
            found[package] = version(package)
        except PackageNotFoundError:
            found[package] = "absent"
    return found


def processor() -> str:
    """The processor's model, where the system tells it."""
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
    except OSError:
        lines = []
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(models, None) or platform.processor() or platform.machine()
