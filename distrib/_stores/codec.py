"""The bytes of one chunk: Blosc, then CRC32C.

Blosc uses LZ4 after a bit shuffle. Where chunks are shared, so few are compressed that Zstandard
is tried too, and the shorter result is kept. A Blosc frame names its own method.

Blosc spends most of its time in the bit shuffle. So the shuffle is done by a kernel,
Blosc only compresses, and the shuffle flag in its header is set afterwards. The result is
an ordinary Blosc frame, which the tests hold against Blosc's own in both directions.
"""

from __future__ import annotations

import struct
from typing import Any, NamedTuple

import google_crc32c
import numpy as np
from numcodecs import blosc
from numpy.typing import NDArray

from distrib import _kernels as kernels

Bytes = NDArray[np.uint8]

LEVEL = 9
BLOCK = 2**18
_SHARED_LEVEL = 1
_SHARED_BLOCK = 2**22  # Zstandard finds no repeats between blocks

CHECKSUM = 4  # bytes

_HEADER = struct.Struct("<BBBBIII")
_FLAGS_AT = 2  # the place of the flags in a header
_BYTE_SHUFFLE, _UNCOMPRESSED, _BIT_SHUFFLE = 1, 2, 4  # flags
_VECTOR = 64  # bytes that the shuffling kernel takes at a time
_WORTHWHILE = 2**16  # bytes; below this, loading the kernel costs more than it saves

blosc.use_threads = False  # one thread for each worker; Zarr makes the same choice


class _Header(NamedTuple):
    """The start of a Blosc frame. Sizes are in bytes."""

    version: int
    codec_version: int
    flags: int
    item_size: int
    plain_size: int
    block_size: int
    frame_size: int


def codecs(*, shared: bool) -> list[dict[str, Any]]:
    """The codecs of a chunk, as Zarr's metadata lists them."""
    settings = {
        "cname": "zstd" if shared else "lz4",
        "clevel": _SHARED_LEVEL if shared else LEVEL,
        "shuffle": "noshuffle" if shared else "bitshuffle",
        "typesize": 1,
        "blocksize": _SHARED_BLOCK if shared else BLOCK,
    }
    return [{"name": "bytes"}, {"name": "blosc", "configuration": settings}, {"name": "crc32c"}]


def with_checksum(data: bytes) -> bytes:
    return data + int(google_crc32c.value(data)).to_bytes(CHECKSUM, "little")


def without_checksum(data: bytes) -> bytes | None:
    """The data, or None if it does not match its checksum."""
    body = data[:-CHECKSUM]
    checksum = google_crc32c.value(body).to_bytes(CHECKSUM, "little")
    return body if body and checksum == data[-CHECKSUM:] else None


def _shuffled_here(size: int, block: int) -> bool:
    """Whether our kernel, and not Blosc, shuffles a chunk of this size."""
    return size >= _WORTHWHILE and size % _VECTOR == 0 and block % _VECTOR == 0


def encode(chunk: Bytes, scratch: Bytes) -> bytes:
    """Compress a flat chunk, using a scratch array of its size."""
    if _shuffled_here(chunk.size, BLOCK):
        kernels.bitplanes.shuffle(scratch, chunk, BLOCK)
        frame = blosc.compress(scratch, b"lz4", LEVEL, blosc.NOSHUFFLE, BLOCK)
        header = _Header(*_HEADER.unpack_from(frame))
        has_our_blocks = header.item_size == 1 and header.block_size == min(BLOCK, chunk.size)
        if has_our_blocks and not header.flags & _UNCOMPRESSED:
            flags = bytes([header.flags | _BIT_SHUFFLE])
            rest = memoryview(frame)[_FLAGS_AT + 1 :]
            return with_checksum(b"".join([frame[:_FLAGS_AT], flags, rest]))
    return with_checksum(blosc.compress(chunk, b"lz4", LEVEL, blosc.BITSHUFFLE, BLOCK))


def encode_shared(chunk: Bytes, scratch: Bytes) -> bytes:
    """Compress a flat chunk that stands for many."""
    frame = blosc.compress(chunk, b"zstd", _SHARED_LEVEL, blosc.NOSHUFFLE, _SHARED_BLOCK)
    return min(with_checksum(frame), encode(chunk, scratch), key=len)


def decode(frame: bytes, chunk: Bytes, scratch: Bytes) -> bool:
    """Decompress a frame, without its checksum, into a flat chunk. False if it is not one."""
    if len(frame) < _HEADER.size:
        return False
    header = _Header(*_HEADER.unpack_from(frame))
    if header.plain_size != chunk.size or header.frame_size != len(frame) or not header.block_size:
        return False
    packing = header.flags & (_BYTE_SHUFFLE | _UNCOMPRESSED | _BIT_SHUFFLE)
    is_as_we_write = packing == _BIT_SHUFFLE and header.item_size == 1
    try:
        if is_as_we_write and _shuffled_here(chunk.size, header.block_size):
            plain = bytearray(frame)
            plain[_FLAGS_AT] ^= _BIT_SHUFFLE
            blosc.decompress(plain, scratch)
            kernels.bitplanes.unshuffle(chunk, scratch, header.block_size)
        else:
            blosc.decompress(frame, chunk)
    except RuntimeError:
        return False
    return True
