"""Results kept under a session's report folder, named by a hash of all that they depend on."""

from __future__ import annotations

import functools
import hashlib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from labkit import __version__
from labkit.campaign.codec import decode
from labkit.core.files import write_text


@functools.cache
def _software() -> bytes:
    """The version, and the source itself, since a checkout changes between versions."""
    checksum = hashlib.sha256(__version__.encode())
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        checksum.update(path.read_bytes())
    return checksum.digest()


def key_of(*parts: object) -> str:
    return hashlib.sha256(_software() + repr(parts).encode()).hexdigest()[:20]


class Cache:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def has(self, key: str, kind: str) -> bool:
        return (self.folder / f"{key}.{kind}").is_file()

    def get(self, key: str, kind: str) -> Any:
        """None where there is no entry, or one that does not read."""
        try:
            return decode((self.folder / f"{key}.{kind}").read_text(encoding="utf-8"))
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            return None

    def put(self, key: str, kind: str, encoded: str) -> None:
        write_text(self.folder / f"{key}.{kind}", encoded, durable=False)

    def keep_only(self, keys: Collection[str]) -> None:
        for path in self.folder.glob("*.*"):
            if path.stem not in keys:
                path.unlink(missing_ok=True)
