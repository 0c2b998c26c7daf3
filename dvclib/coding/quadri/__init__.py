"""The quadri-binary turbo code, whose symbols have four bits.

Start with `code`. `encoder` has the two state machines, `decoder` the iteration, and `trellis` one max-log-MAP pass, in
the fixed-point vectors of `words`.
"""

from dvclib.coding.quadri.code import QuadriTurbo as QuadriTurbo
