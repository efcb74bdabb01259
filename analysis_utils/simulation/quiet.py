"""Keep the banners and messages of C++ libraries out of terminals and pages."""

import ctypes
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

_STDOUT = 1


@dataclass
class Captured:
    """What a library has printed."""

    text: str = ""


@contextmanager
def native_output_captured() -> Iterator[Captured]:
    """Divert the process's standard output; the text is there once the block has ended."""
    captured = Captured()
    sys.stdout.flush()
    saved = os.dup(_STDOUT)
    with tempfile.TemporaryFile() as sink:
        os.dup2(sink.fileno(), _STDOUT)
        try:
            yield captured
        finally:
            ctypes.CDLL(None).fflush(None)
            os.dup2(saved, _STDOUT)
            os.close(saved)
            sink.seek(0)
            captured.text = sink.read().decode(errors="replace")
