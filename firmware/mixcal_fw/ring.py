"""The latest samples, kept for a host that has been away."""

import struct

CAPACITY = 300
_LAYOUT = "<qiiiHqqqq"
_SIZE = struct.calcsize(_LAYOUT)


class Ring:
    """Samples numbered from 0, in memory that is allocated once."""

    def __init__(self) -> None:
        self._memory = bytearray(CAPACITY * _SIZE)
        self.count = 0

    def oldest(self) -> int:
        return max(0, self.count - CAPACITY)

    def append(self, fields: "tuple[int, ...]") -> None:
        struct.pack_into(_LAYOUT, self._memory, self.count % CAPACITY * _SIZE, *fields)
        self.count += 1

    def get(self, number: int) -> "tuple[int, ...]":
        return struct.unpack_from(_LAYOUT, self._memory, number % CAPACITY * _SIZE)
