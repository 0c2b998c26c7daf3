"""Copying a record in a kernel.

For `records[n] = record`, numba emits a load and a store for every byte. With a macroblock's record, that is
slow to run, and slower still to compile.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def _typed_copy(context: Any, target: Any, source: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, records: Any) -> Any:
        to_address, from_address = records
        size = context.get_constant(types.intp, source.size)
        cgutils.raw_memmove(builder, to_address, from_address, size, itemsize=1)
        return context.get_dummy_value()

    if not (isinstance(source, types.Record) and target == source):
        return None
    return types.none(target, source), generate


copy_record: Any = intrinsic(_typed_copy)
"""`copy_record(target, source)`, for two records of one type."""
