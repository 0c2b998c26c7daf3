"""The base station of `araq` shares out one frame's time among 1,000 users, at 261 kb/s for each.

Ours reads the users' reports, predicts the gain of 49 choices for each and solves the knapsack. The peer is real time:
15 Wyner–Ziv frames a second. The users are frames of Carphone on random channels. Their side information is ready,
since decoding needs it in any case.
"""

import numpy as np

from benchmarks.measure import Row, seconds
from dvclib.papers.araq import Grants, Outlook, Planner, SoftDecoder, best_shares, links
from dvclib.video import load_sequence

USERS = 1000
WZ_FPS = 15  # Wyner–Ziv frames a second
KBPS = 261  # for each user


def rows() -> list[Row]:
    rng = np.random.default_rng(0)
    frames = links(load_sequence("carphone", frames=25, size=(176, 144)).luma)
    planner = Planner.fit(frames, SoftDecoder.fit(frames), rng, trials=4)
    users = [[frames[n]] for n in rng.integers(len(frames), size=USERS)]
    crossovers = rng.uniform(0.001, 0.02, USERS)
    budget = USERS * KBPS * 1000 / 8 / WZ_FPS  # bytes in one frame's time

    def allocate() -> Grants:
        outlook = Outlook.of(users, crossovers)
        return best_shares(outlook, budget, planner.gains(outlook))

    if not 0.99 * budget < allocate().sent.sum() <= budget:
        raise RuntimeError("the allocation does not fill the channel")
    return [Row("araq_allocation_realtime", 1 / seconds(allocate), WZ_FPS, "allocations/s")]
