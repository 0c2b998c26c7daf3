"""`dvclib run`."""

import argparse
import os
import re
import shlex
from pathlib import Path
from typing import Any

from dvclib.cli._console import Commands, note
from dvclib.lab._environment import DEFAULT_OUT, SCHEDULER
from dvclib.lab._names import unknown
from dvclib.lab.runner import Job
from dvclib.lab.runner._batch import run_all
from dvclib.lab.runner._chapters import Chapter, is_lesson, load_notebooks
from dvclib.lab.runner._parameter_files import read_parameters

_MOST_JOBS = 4096


def add_commands(commands: Commands) -> None:
    run = commands.add_parser("run", help="run chapters' notebooks")
    run._negative_number_matcher = re.compile(r"-\.?\d")  # So that -1e-2 and -3,0,3 are values, not options.
    run.add_argument("chapters", nargs="*", metavar="CHAPTER", help="a name, or a notebook's path; default: all")
    run.add_argument("--profile", help="quick (the default) or paper")
    run.add_argument(
        "-p", dest="pairs", nargs=2, action="append", default=[], metavar=("NAME", "VALUE"), help="set a parameter"
    )
    run.add_argument("-f", dest="files", action="append", default=[], metavar="FILE", help="parameters in YAML or JSON")
    run.add_argument("--out", type=Path, default=DEFAULT_OUT, metavar="DIR", help="default: %(default)s")
    run.add_argument("--jobs", type=int, metavar="N", help="processes for sweeps; default: one a core")
    run.add_argument("--scheduler", metavar="ADDRESS", help="a dask scheduler, or its file, to run the sweeps on")
    run.add_argument("--store", action="store_true", help="keep a paper run's tables as the full-scale results")
    run.add_argument("--if-changed", action="store_true", help="skip chapters whose run is up to date")
    run.set_defaults(action=_run)


def _run(arguments: argparse.Namespace) -> None:
    if arguments.jobs is not None and not 1 <= arguments.jobs <= _MOST_JOBS:
        raise ValueError(f"--jobs must be at least 1 and at most {_MOST_JOBS}, not {arguments.jobs}")
    chapters = load_notebooks(arguments.chapters)
    if arguments.store:
        chapters = [chapter for chapter in chapters if not is_lesson(chapter.name)]
        if not chapters:
            raise ValueError("--store takes a chapter with experiments: a lesson has no results of its own")
    given = _given_parameters(arguments)
    # With several notebooks, a parameter goes to those that have it.
    known = dict.fromkeys(name for chapter in chapters for name in chapter.parameters)
    for name in given:
        if chapters and name not in known:
            raise unknown("parameter", name, known)
    out = arguments.out.expanduser()
    scheduler = arguments.scheduler or os.environ.get(SCHEDULER)
    jobs = []
    for chapter in chapters:
        own = {name: value for name, value in given.items() if name in chapter.parameters}
        job = Job(chapter, own, out, jobs=arguments.jobs, store=arguments.store, scheduler=scheduler)
        job.check()
        jobs.append(job)
        _mention_copy(chapter)
    if scheduler:
        _check_cluster(scheduler)
    run_all(jobs, arguments.if_changed)


def _given_parameters(arguments: argparse.Namespace) -> dict[str, Any]:
    """The values of `-f`, overridden by those of `-p`, and then by `--profile`."""
    given: dict[str, Any] = {}
    for file in arguments.files:
        given.update(read_parameters(file))
    given.update(arguments.pairs)
    if arguments.profile:
        given["profile"] = arguments.profile
    return given


def _mention_copy(chapter: Chapter) -> None:
    """Someone who has a copy of the notebook in this folder may have meant to run that."""
    copy = Path(chapter.path.name)
    if copy.is_file() and not copy.samefile(chapter.path):
        note(f"this runs {chapter.path}; for your copy, use: dvclib run {shlex.quote(str(copy))}")


def _check_cluster(address: str) -> None:
    from dvclib.lab.sweeps._cluster import threads

    thread_counts = threads(address)
    if not thread_counts:
        note(f"{address} has no workers yet; the sweeps will wait for them")
    elif max(thread_counts) > 1:
        note("a worker computes one point at a time; to use its other cores, start it with --nworkers N --nthreads 1")
