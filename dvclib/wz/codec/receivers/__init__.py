"""The receivers of a Wyner–Ziv frame, from the simplest to the best: `base`, `progressive` and `neural`.

`side_information` makes their first guess. The last two follow the `motion` as the frame comes into focus, and average
many `hypotheses`. `progressive` judges the result by `learnt_noise`. `neural` hands its `features` to two `predictors`,
each a `network` that `training` fits. `records` is how a stream says which of them asked for its parity, and
`arithmetic` keeps their rounding the same on every processor.
"""
