"""The `dvclib` command.

Start with `command_line`, which turns errors into one line and an exit status. Each other module adds its commands.
"""

from dvclib.cli.command_line import main as main
