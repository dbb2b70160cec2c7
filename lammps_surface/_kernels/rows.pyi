from typing import Any

from numpy.typing import NDArray

from ..core.arrays import Floats

def from_fractions(fractions: Floats, cell: Floats, origin: Floats) -> Floats: ...
def find_rows(text: memoryview, wanted: int) -> tuple[int, int, int]: ...
def parse_rows(
    text: memoryview, kinds: bytes, targets: list[NDArray[Any]], row: int, words: list[bytes]
) -> tuple[int, bool]: ...
