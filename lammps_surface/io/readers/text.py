"""The one place where a file becomes lines of UTF-8, however it was compressed, encoded or cut short."""

from __future__ import annotations

import bz2
import codecs
import gzip
import lzma
import mmap
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

from ..._kernels.rows import find_rows
from ...core.errors import InputError
from .rows import Rows, error_at

Block: TypeAlias = "bytes | mmap.mmap"

_FIRST_BLOCK, _BLOCK, _LARGE_BLOCK = 1 << 16, 1 << 20, 1 << 23
_LONGEST_LINE = 1 << 26
_DECOMPRESSORS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_ZSTANDARD = b"\x28\xb5\x2f\xfd"
_MARKS = {codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32"}
_MARKS |= {codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16"}
# The kernels number atoms with 32 bits.
_MOST_ATOMS = 2**31 - 1


class CutOff(InputError):
    """The file ends within a frame."""

    def __init__(self, place: str, cause: str, step: int | None = None) -> None:
        super().__init__(f"{place}: {cause}")
        self.place, self.cause, self.step = place, cause, step


class Text:
    """A file that is read once, from start to end. `number` is that of the last line taken."""

    def __init__(self, path: Path) -> None:
        self.path, self.number = path, 0
        try:
            self._file = path.open("rb")
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        # Whether compressed data stopped before their end mark.
        self.broken = False
        self._line_end_added = False
        self._chunk: Block = b""
        self._chunks, self._at, self._end = self._whole_lines(), 0, 0

    def __enter__(self) -> Text:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    @property
    def bytes_read(self) -> int:
        return self._file.tell() if self._file.seekable() else 0

    @property
    def unterminated(self) -> bool:
        """Whether the last line taken is the file's last and has no line end."""
        return self._line_end_added and self._at == self._end

    def head(self) -> bytes:
        """The first lines, without taking them."""
        self._fill()
        return self._chunk[: self._end]

    def line(self) -> str | None:
        if not self._fill():
            return None
        start, self._at = self._at, self._chunk.find(b"\n", self._at) + 1
        self.number += 1
        return self._chunk[start : self._at].decode(errors="replace").strip()

    def peek(self) -> str | None:
        """Pass blank lines and comments, and show the next line without taking it."""
        while self._fill():
            start, line = self._at, self.line()
            if line and not line.startswith("#"):
                self._at, self.number = start, self.number - 1
                return line
        return None

    def next_filled(self) -> str | None:
        return self.peek() and self.line()

    def rows(self, wanted: int) -> Rows:
        """Take so many rows, or as many as there are. Memory follows the file, not the number wanted."""
        first_line, parts, count = self.number + 1, [], 0
        while count < wanted and self._fill():
            rest = memoryview(self._chunk)[self._at : self._end]
            size, rows, lines = find_rows(rest, wanted - count)
            if size == 0:
                break
            parts.append(rest[:size])
            self._at, self.number, count = self._at + size, self.number + lines, count + rows
        return Rows(self.path, first_line, parts, count)

    def atom_count(self, word: str) -> int:
        if not re.fullmatch(r"\+?[0-9]{1,99}", word):
            raise self.error(f"the number of atoms must be a whole number, 0 or more, not {word[:40]!r}")
        if int(word) > _MOST_ATOMS:
            raise self.error(f"the header claims {word} atoms, more than the {_MOST_ATOMS} that a frame can hold")
        return int(word)

    def error(self, cause: str) -> InputError:
        return error_at(self.path, max(self.number, 1), cause)

    def cut_off(self, cause: str, step: int | None = None) -> CutOff:
        return CutOff(f"{self.path}, line {max(self.number, 1)}", cause, step)

    def _fill(self) -> bool:
        if self._at == self._end:
            chunk = next(self._chunks, None)
            if chunk is None:
                return False
            self._chunk, self._at, self._end = chunk
        return True

    def _whole_lines(self) -> Iterator[tuple[Block, int, int]]:
        """Bytes, and the range in them. Only a line that straddles two blocks is copied."""
        rest, old_mac = b"", None
        for block in self._decoded():
            if old_mac is None:
                old_mac = b"\n" not in block and b"\r" in block[:-1]
            if old_mac:
                block = block[:].replace(b"\r", b"\n")
            end = block.rfind(b"\n") + 1
            start = block.find(b"\n") + 1 if rest else 0
            if start:
                yield rest + block[:start], 0, len(rest) + start
                rest = b""
            if start < end:
                yield block, start, end
            rest += block[end:]
            if len(rest) > _LONGEST_LINE:
                raise error_at(self.path, self.number + 1, "the line never ends; is this a text file?")
        # A crash can leave zeros in place of what was not yet written, and DOS ends a file with Ctrl-Z.
        rest = rest.rstrip(b"\0\x1a")
        if rest.strip():
            self._line_end_added = not rest.endswith(b"\r")
            yield rest + b"\n", 0, len(rest) + 1

    def _decoded(self) -> Iterator[Block]:
        blocks = self._blocks()
        first = next(blocks, b"")[:]
        encoding = next((name for mark, name in _MARKS.items() if first.startswith(mark)), None)
        if encoding is None and (unmarked := re.match(rb"([\t-~]\0){8}|(\0[\t-~]){8}", first)):
            encoding = "utf-16-le" if unmarked[1] else "utf-16-be"
        if encoding is None:
            yield first.removeprefix(codecs.BOM_UTF8)
            yield from blocks
            return
        decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
        yield decoder.decode(first).encode()
        for block in blocks:
            yield decoder.decode(block[:]).encode()

    def _blocks(self) -> Iterator[Block]:
        parts, size, wanted = [], 0, _FIRST_BLOCK
        try:
            magic = self._file.peek(8)
            if magic.startswith(_ZSTANDARD):
                raise InputError(f"{self.path} is compressed with Zstandard: unpack it with `zstd -d`")
            opener = next((opener for mark, opener in _DECOMPRESSORS.items() if magic.startswith(mark)), None)
            stream = self._file if opener is None else opener(self._file)
            # `read` would drop what it had gathered if the stream then broke off.
            while part := stream.read1(wanted):
                parts.append(part)
                size += len(part)
                if size >= wanted:
                    yield b"".join(parts)
                    parts, size, wanted = [], 0, _BLOCK
                    if opener is None and self._file.seekable():
                        yield from self._large_blocks()
        except EOFError:
            self.broken = True
        except (OSError, zlib.error, lzma.LZMAError) as error:
            raise error_at(self.path, self.number + 1, f"cannot read on: {error}") from None
        yield b"".join(parts)

    def _large_blocks(self) -> Iterator[Block]:
        """Fresh memory in small pages costs more than the reading does, so most of a large file goes to huge ones."""
        while os.fstat(self._file.fileno()).st_size - self._file.tell() >= _LARGE_BLOCK:
            block = mmap.mmap(-1, _LARGE_BLOCK, mmap.MAP_PRIVATE)
            with suppress(AttributeError, OSError):
                block.madvise(mmap.MADV_HUGEPAGE)
            size = self._file.readinto(block)
            yield block if size == _LARGE_BLOCK else block[:size]
