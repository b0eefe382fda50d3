"""Room for deep calls, such as those of imports and of the compiler.

CPython keeps its frames in chunks of 16 kB, and gives a chunk back to the system when its last
frame returns. Calls that go back and forth across such a border cost a page fault each. One frame
that is larger than a chunk gets a chunk of twice its size, and the calls below it have the rest.
"""

from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")

_WORDS = 1 << 17


def with_room(call: Callable[[], Result]) -> Result:
    return call()


with_room.__code__ = with_room.__code__.replace(co_stacksize=_WORDS)
