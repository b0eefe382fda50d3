"""Values as JSON, as text, and packed into bytes."""

import base64
import datetime
from typing import Any

import orjson


def to_json(value: Any) -> bytes:
    """JSON in which integers keep every digit and dates are ISO 8601."""
    return orjson.dumps(value, default=to_text, option=orjson.OPT_SERIALIZE_NUMPY)


def to_text(value: Any) -> str:
    """A value of any type as text.

    >>> to_text(datetime.date(1931, 5, 4)), to_text(b"\\x00\\xff"), to_text([1, None])
    ('1931-05-04', 'AP8=', '[1,null]')
    """
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, bool | list | tuple | dict):
        return to_json(value).decode()
    return str(value)


def pack(*blocks: bytes) -> bytes:
    """Several blocks as one piece.

    >>> unpack(pack(b"ab", b"", b"c"))
    [b'ab', b'', b'c']
    """
    return b"".join(len(block).to_bytes(8) + block for block in blocks)


def unpack(data: bytes) -> list[bytes]:
    blocks, at = [], 0
    while at < len(data):
        start = at + 8
        at = start + int.from_bytes(data[at:start])
        blocks.append(data[start:at])
    return blocks
