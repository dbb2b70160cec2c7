"""Work that the analyses of one frame leave for each other."""

from __future__ import annotations

from typing import Any, TypeVar

_Entry = TypeVar("_Entry")


class Cache:
    """Holds the latest object of each class."""

    def __init__(self) -> None:
        self._entries: dict[type, Any] = {}

    def get(self, kind: type[_Entry]) -> _Entry | None:
        return self._entries.get(kind)

    def put(self, entry: _Entry) -> _Entry:
        self._entries[type(entry)] = entry
        return entry

    def clear(self) -> None:
        self._entries.clear()
