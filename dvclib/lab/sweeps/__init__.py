"""A function over a grid of points: seeded, parallel and cached.

Start with `evaluation`. A point's key in the `_cache` is a `_fingerprint` of its arguments and its code. Points that
are missing go to `_workers`, on this machine or on a `_cluster`.
"""

from dvclib._grid import expand as expand
from dvclib.lab.sweeps.evaluation import evaluate as evaluate
from dvclib.lab.sweeps.evaluation import processes as processes
from dvclib.lab.sweeps.evaluation import sweep as sweep
