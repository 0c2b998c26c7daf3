"""A stream as the bytes of a DVWZ file.

Start with `access`. `envelope` is what all versions share. `version2` is the one written, and `version1` is still read.
"""

from dvclib.wz.codec.storage.access import from_bytes as from_bytes
from dvclib.wz.codec.storage.access import to_bytes as to_bytes
from dvclib.wz.codec.storage.envelope import MAGIC as MAGIC
from dvclib.wz.codec.storage.envelope import VERSION as VERSION
