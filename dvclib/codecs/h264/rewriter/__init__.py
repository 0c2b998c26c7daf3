"""Reads a finished CAVLC slice, and writes it again with fewer bits, from its bytes alone.

Start with `coarsening`. It has `parse` read the `macroblocks` of a slice, whose codewords are in `fields`, and has
`requantise` choose their new levels. The bits are written by the encoder's own `writer`.
"""
