"""The memory that `mortality import` takes to refuse an archive that unpacks past the limit."""

import gzip
import os
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.figure import Figure
from mortality_assets.sources.decoding import limits

_MOST_MB = 500
_BLOCK_BYTES = 10_000_000
_LAUNCHER = (
    "import resource, subprocess, sys; subprocess.run([sys.executable, '-m', 'mortality_assets', *sys.argv[1:]]); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)
"""A small process starts the command, because a child's peak starts at its parent's size."""


def _packed(row: bytes, size: int) -> bytes:
    """A gzip file of this many bytes of one row. Its blocks are all the same, so it is made at once."""
    return gzip.compress(row * (_BLOCK_BYTES // len(row))) * (size // _BLOCK_BYTES)


def _peak_mb(path: Path) -> tuple[float, str]:
    """The command's peak resident size, and what it printed."""
    environment = os.environ | {"MORTALITY_HOME": str(path.parent / "home")}
    command = [sys.executable, "-c", _LAUNCHER, "import", str(path)]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    return int(done.stdout.split()[-1]) / (1e6 if sys.platform == "darwin" else 1e3), done.stdout + done.stderr


def run() -> Iterator[Figure]:
    """One figure for each way of being too large."""
    too_large = _packed(b"1," + b"2" * 197 + b"\n", limits.UNPACKED_BYTES * 5 // 4)
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "large.gz").write_bytes(too_large)
        (folder / "long.gz").write_bytes(_packed(b"1,2\n", limits.UNPACKED_BYTES * 3 // 4))
        with zipfile.ZipFile(folder / "nested.zip", "w") as archive:
            archive.writestr("large.gz", too_large)
        for file, what in (
            ("large.gz", "2.5 GB in gzip"),
            ("nested.zip", "2.5 GB in gzip in zip"),
            ("long.gz", "375 million rows in gzip"),
        ):
            peak, printed = _peak_mb(folder / file)
            met = peak < _MOST_MB and "past the limit" in " ".join(printed.split())
            yield Figure(f"Refusing {what}", f"{peak:.0f} MB", f"under {_MOST_MB} MB", met)
