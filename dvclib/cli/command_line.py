"""From the words on the command line to a command, and from its end to an exit status."""

import argparse
import shlex

from dvclib.cli import chapters, codec, data, run
from dvclib.cli._console import note, tolerate_any_console
from dvclib.cli._signals import interruptible

# Exit statuses.
_FAILED = 1
_BAD_INPUT = 2
_INTERRUPTED = 130  # as a shell reports Ctrl-C


def main(argv: list[str] | None = None) -> int:
    """Run the command line. The exit status is 2 for bad input, and 1 for work that failed."""
    tolerate_any_console()
    arguments, extra = _parser().parse_known_args(argv)
    try:
        if extra:
            hint = "see --help" if extra[0].startswith("-") else "write a list as 0.05,0.1, and quote any spaces"
            raise ValueError(f"unexpected {shlex.join(extra)}: {hint}")
        with interruptible():
            arguments.action(arguments)
    except (ValueError, RuntimeError, OSError) as error:
        note(str(error))
        return _BAD_INPUT if isinstance(error, ValueError) else _FAILED
    except KeyboardInterrupt:
        note(f"interrupted; {arguments.after_interrupt}")
        return _INTERRUPTED
    return 0


def _parser() -> argparse.ArgumentParser:
    description = "Rerun papers on distributed video coding, or use their Wyner–Ziv codec on a clip."
    parser = argparse.ArgumentParser(prog="dvclib", description=description)
    parser.set_defaults(after_interrupt="the same command resumes")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in run, chapters, data, codec:
        module.add_commands(commands)
    return parser
