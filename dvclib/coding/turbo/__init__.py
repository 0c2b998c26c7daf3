"""The binary turbo code, which sends parity only.

Start with `code`. `kernels` iterates, `beliefs` passes the messages between the two decoders, and `bcjr` is
one pass over a trellis, which `scalar` repeats in plain loops. `tables` has the trellis, interleaver and puncturing.
`max_log` is the fast approximation for batches, with its kernels in `max_log_pass`.
"""

from dvclib.coding.turbo.code import Turbo as Turbo
