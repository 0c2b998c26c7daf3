"""LDPC accumulate (LDPCA) codes, whose syndrome can be cut to any rate.

Start with `code`. `graph` grows the parity checks, `decoder` is belief propagation, `min_sum` its fast approximation,
`solver` recovers a block from its whole syndrome, and `tables` holds what they look up.
"""

from dvclib.coding.ldpca.code import LDPCA as LDPCA
from dvclib.coding.ldpca.code import LLR_LIMIT as LLR_LIMIT
