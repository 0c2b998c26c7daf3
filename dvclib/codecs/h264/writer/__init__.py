"""A small encoder of H.264 P frames, for the modes that x264 cannot be told to use.

Start with `frames`. It leaves each macroblock's choices to `modes`, which tries `intra` prediction, codes the
`residual`, and counts the bits of `syntax`.
"""
