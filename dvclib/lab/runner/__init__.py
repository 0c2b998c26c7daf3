"""Running a notebook from outside, with papermill.

Start with `job`. `_chapters` reads a notebook's declarations, whose types are in `parameters`, and `_coerce` checks the
values given for them. `_kernel` executes the notebook, and `_stamp` says whether its folder is up to date.
"""

from dvclib.lab.runner.job import Job as Job
