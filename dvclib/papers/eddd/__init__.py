"""Drift reduction with a side channel of coset indices, after Fumagalli, Tagliasacchi and Tubaro."""

from dvclib.papers.eddd.fixed_budget import FixedBudgetCode
from dvclib.papers.eddd.link import AuxiliaryCode, receive, send
from dvclib.papers.eddd.planned import PlannedCode
from dvclib.papers.eddd.schemes import CosetChannel, PlannedCosets
from dvclib.papers.eddd.sender import coded_frames, expected_distortion

__all__ = [
    "AuxiliaryCode",
    "CosetChannel",
    "FixedBudgetCode",
    "PlannedCode",
    "PlannedCosets",
    "coded_frames",
    "expected_distortion",
    "receive",
    "send",
]
