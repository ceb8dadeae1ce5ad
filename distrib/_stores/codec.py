"""The bytes of one chunk: Blosc (LZ4, bit shuffle), then CRC32C.

Blosc spends most of its time in the bit shuffle. So the shuffle is done by a kernel,
Blosc only compresses, and the shuffle flag in its header is set afterwards. The result is
an ordinary Blosc frame, which the tests hold against Blosc's own in both directions.
"""

from __future__ import annotations

import struct
from typing import Any

import google_crc32c
import numpy as np
from numcodecs import blosc
from numpy.typing import NDArray

from distrib import _kernels as kernels

Bytes = NDArray[np.uint8]

LEVEL = 9
BLOCK = 2**18
CODECS: list[dict[str, Any]] = [
    {"name": "bytes"},
    {
        "name": "blosc",
        "configuration": {
            "cname": "lz4",
            "clevel": LEVEL,
            "shuffle": "bitshuffle",
            "typesize": 1,
            "blocksize": BLOCK,
        },
    },
    {"name": "crc32c"},
]

_HEADER = struct.Struct("<BBBBIII")  # version, codec version, flags, type size, three lengths
_UNCOMPRESSED, _BIT_SHUFFLE = 2, 4  # flags
_WORTHWHILE = 2**16  # bytes; below this, loading the kernel costs more than it saves

blosc.use_threads = False  # one thread for each worker; Zarr makes the same choice


def with_checksum(data: bytes) -> bytes:
    return data + int(google_crc32c.value(data)).to_bytes(4, "little")


def without_checksum(data: bytes) -> bytes | None:
    """The data, or None if it does not match its checksum."""
    body = data[:-4]
    return body if body and google_crc32c.value(body).to_bytes(4, "little") == data[-4:] else None


def _shuffled_here(size: int, block: int) -> bool:
    return size >= _WORTHWHILE and size % 64 == block % 64 == 0


def encode(chunk: Bytes, scratch: Bytes) -> bytes:
    """Compress a flat chunk, using a scratch array of its size."""
    if _shuffled_here(chunk.size, BLOCK):
        kernels.bitplanes.shuffle(scratch, chunk, BLOCK)
        frame = blosc.compress(scratch, b"lz4", LEVEL, blosc.NOSHUFFLE, BLOCK)
        _, _, flags, width, _, block, _ = _HEADER.unpack_from(frame)
        if not flags & _UNCOMPRESSED and (width, block) == (1, min(BLOCK, chunk.size)):
            return with_checksum(
                b"".join([frame[:2], bytes([flags | _BIT_SHUFFLE]), memoryview(frame)[3:]])
            )
    return with_checksum(blosc.compress(chunk, b"lz4", LEVEL, blosc.BITSHUFFLE, BLOCK))


def decode(frame: bytes, chunk: Bytes, scratch: Bytes) -> bool:
    """Decompress a frame, without its checksum, into a flat chunk. False if it is not one."""
    if len(frame) < _HEADER.size:
        return False
    _, _, flags, width, size, block, length = _HEADER.unpack_from(frame)
    if (size, length) != (chunk.size, len(frame)) or not block:
        return False
    try:
        if flags & 7 == _BIT_SHUFFLE and width == 1 and _shuffled_here(size, block):
            plain = bytearray(frame)
            plain[2] ^= _BIT_SHUFFLE
            blosc.decompress(plain, scratch)
            kernels.bitplanes.unshuffle(chunk, scratch, block)
        else:
            blosc.decompress(frame, chunk)
    except RuntimeError:
        return False
    return True
