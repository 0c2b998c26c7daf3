"""The `dvclib` command."""

import argparse
import io
import os
import re
import shlex
import sys
from pathlib import Path
from typing import Any

from dvclib.lab._batch import run_all
from dvclib.lab._chapters import chapter_names, load_chapter
from dvclib.lab._coerce import by_profile
from dvclib.lab._environment import DEFAULT_OUT, SCHEDULER
from dvclib.lab._names import unknown
from dvclib.lab._parameter_files import read_parameters
from dvclib.lab._signals import interruptible
from dvclib.lab.runner import Job

_MOST_JOBS = 4096


def main(argv: list[str] | None = None) -> int:
    """Run the command line. The exit status is 2 for bad input, and 1 for work that failed."""
    _tolerate_any_console()
    arguments, extra = _parser().parse_known_args(argv)
    try:
        if extra:
            hint = "see --help" if extra[0].startswith("-") else "write a list as 0.05,0.1, and quote any spaces"
            raise ValueError(f"unexpected {shlex.join(extra)}: {hint}")
        with interruptible():
            arguments.action(arguments)
    except (ValueError, RuntimeError, OSError) as error:
        _note(str(error))
        return 2 if isinstance(error, ValueError) else 1
    except KeyboardInterrupt:
        _note("interrupted; the same command resumes")
        return 130
    return 0


def _tolerate_any_console() -> None:
    """Write a letter that the console lacks, such as Δ in Windows-1252, as its escape."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="dvclib", description="Rerun papers on distributed video coding.")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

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

    listing = commands.add_parser("list", help="show chapters and their parameters")
    listing.add_argument("chapters", nargs="*", metavar="CHAPTER", help="default: all")
    listing.set_defaults(action=_list)

    new = commands.add_parser("new", help="copy a chapter's notebook into this folder, to edit")
    new.add_argument("chapter", metavar="CHAPTER")
    new.set_defaults(action=_new)

    data = commands.add_parser("data", help="download the pristine sequences")
    data.add_argument("--copies", action="store_true", help="instead, rebuild the copies that the stored results used")
    data.set_defaults(action=_data)
    return parser


def _run(arguments: argparse.Namespace) -> None:
    if arguments.jobs is not None and not 1 <= arguments.jobs <= _MOST_JOBS:
        raise ValueError(f"--jobs must be at least 1 and at most {_MOST_JOBS}, not {arguments.jobs}")
    chapters = [load_chapter(name) for name in dict.fromkeys(arguments.chapters or chapter_names())]
    given = {name: value for file in arguments.files for name, value in read_parameters(file).items()}
    given |= dict(arguments.pairs) | ({"profile": arguments.profile} if arguments.profile else {})
    # With several chapters, a parameter goes to those that have it.
    known = dict.fromkeys(name for chapter in chapters for name in chapter.parameters)
    for name in given:
        if chapters and name not in known:
            raise unknown("parameter", name, known)
    out, scheduler = arguments.out.expanduser(), arguments.scheduler or os.environ.get(SCHEDULER)
    jobs = []
    for chapter in chapters:
        own = {name: value for name, value in given.items() if name in chapter.parameters}
        jobs.append(Job(chapter, own, out, arguments.jobs, arguments.store, scheduler))
        jobs[-1].check()
        if (copy := Path(chapter.path.name)).is_file() and not copy.samefile(chapter.path):
            _note(f"this runs {chapter.path}; for your copy, use: dvclib run {shlex.quote(str(copy))}")
    if scheduler:
        _check_cluster(scheduler)
    run_all(jobs, arguments.if_changed)


def _check_cluster(address: str) -> None:
    from dvclib.lab._cluster import threads

    if not (counts := threads(address)):
        _note(f"{address} has no workers yet; the sweeps will wait for them")
    elif max(counts) > 1:
        _note("a worker computes one point at a time; to use its other cores, start it with --nworkers N --nthreads 1")


def _note(text: str) -> None:
    print(f"dvclib: {text}", file=sys.stderr)


def _new(arguments: argparse.Namespace) -> None:
    source = load_chapter(arguments.chapter).path
    if (copy := Path(source.name)).exists():
        raise ValueError(f"{copy} is here already: rename it, or use another folder")
    copy.write_bytes(source.read_bytes())
    print(f"Wrote {copy}. Edit it, and run it with: dvclib run {shlex.quote(str(copy))}")


def _list(arguments: argparse.Namespace) -> None:
    for chapter in [load_chapter(name) for name in arguments.chapters or chapter_names()]:
        print(f"{chapter.name}: {chapter.title}\n  {chapter.path}")
        width = max(map(len, chapter.parameters))
        for name, parameter in chapter.parameters.items():
            print(f"  {name:{width}}  {_typed(parameter.default)}")
            if parameter.meaning:
                print(f"  {'':{width}}    {parameter.meaning}")
        print()


def _typed(value: Any) -> str:
    """A default as one would type it after `-p`."""
    if by_profile(value):
        return "; ".join(f"{profile}: {_typed(item)}" for profile, item in value.items())
    if isinstance(value, list):
        return ",".join(map(_typed, value))
    return str(value).lower() if isinstance(value, bool | None) else str(value)


def _data(arguments: argparse.Namespace) -> None:
    from dvclib.video import fetch_copies, fetch_sequences

    if arguments.copies:
        folder = fetch_copies()[0].parent
        print(f"The copies are in {folder}.\nA run prefers downloaded originals, unless DVCLIB_DATA names this folder.")
    else:
        fetch_sequences()
