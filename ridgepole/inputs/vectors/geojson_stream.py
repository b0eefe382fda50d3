"""The features of a large GeoJSON text one by one, without ever holding the text."""

import codecs
import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

GAP = re.compile(r"[\s\x1e\x1a]*")  # between the documents of a sequence
_SPACE = re.compile(r"[ \t\n\r]*")


class UnusualError(Exception):
    """It is not a collection or a sequence of features in UTF-8. Only its whole text tells more."""


class FeatureStream:
    """Once it has been gone through, `members` has the other members of the collection."""

    def __init__(self, blocks: Iterable[bytes]) -> None:
        self.members: dict[str, Any] = {}
        self._texts = codecs.iterdecode(blocks, "utf-8-sig")
        self._decoder = json.JSONDecoder(strict=False)
        self._text, self._position = "", 0

    def __iter__(self) -> Iterator[dict[str, Any]]:
        try:
            for feature in self._features():
                if not isinstance(feature, dict):
                    raise UnusualError
                yield feature
        except (ValueError, RecursionError) as error:
            raise UnusualError from error

    def _features(self) -> Iterator[Any]:
        self._next(GAP)
        lists = 0
        for _ in self._items("{", "}"):
            name = self._value()
            if not isinstance(name, str):
                raise UnusualError
            self._take(":")
            if name == "features":
                lists += 1
                yield from (self._value() for _ in self._items("[", "]"))
            else:
                self.members[name] = self._value()
        is_alone = not self._next(GAP)
        if lists == 1 and is_alone and self.members.get("type") == "FeatureCollection":
            return
        if lists or is_alone:
            raise UnusualError
        first, self.members = self.members, {}
        yield first
        while self._next(GAP):
            yield self._value()

    def _items(self, opening: str, closing: str) -> Iterator[None]:
        """Stop before each item of an object or an array."""
        self._take(opening)
        if self._next() != closing:
            yield
            while self._next() == ",":
                self._take(",")
                yield
        self._take(closing)

    def _value(self) -> Any:
        self._next()
        while True:
            try:
                value, end = self._decoder.raw_decode(self._text, self._position)
            except ValueError:
                if not self._read_more():
                    raise
                continue
            is_number = isinstance(value, int | float)  # which may go on in the next block
            if not (is_number and len(self._text) - end <= len("e+") and self._read_more()):
                self._position = end
                return value

    def _take(self, mark: str) -> None:
        if self._next() != mark:
            raise UnusualError
        self._position += 1

    def _next(self, gap: re.Pattern[str] = _SPACE) -> str:
        """The character after a gap, or "" at the end."""
        while True:
            self._position = gap.match(self._text, self._position).end()  # type: ignore[union-attr]
            if self._position < len(self._text) or not self._read_more():
                return self._text[self._position : self._position + 1]

    def _read_more(self) -> bool:
        """At least as much as is left, so that a long value is not parsed over and over."""
        left, more, size = self._text[self._position :], [], 0
        for text in self._texts:
            more.append(text)
            if (size := size + len(text)) > len(left):
                break
        if more:
            self._text, self._position = "".join([left, *more]), 0
        return bool(more)
