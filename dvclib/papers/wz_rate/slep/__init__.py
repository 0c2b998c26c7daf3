"""Systematic lossy error protection (SLEP), after Rane, Baccichet and Girod (2006): parity over coarse slices.

Start with `schemes`. A sender measures the `damage` that each slice's loss or coarsening would do, and spends its
`budget` where it expects the least. The parity covers one frame (`per_frame`) or a growing window (`late`, and
`late_planning`).
"""
