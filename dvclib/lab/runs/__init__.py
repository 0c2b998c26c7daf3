"""What a notebook holds while it runs.

Start with `run`. A `Run` joins the checked parameters (`_namespace`), the clips and files that were read (`_inputs`),
and the figures and verdicts of `lab.report`.
"""

from dvclib.lab.runs.run import Run as Run
