"""A recorder with what a live view needs of it."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from labkit.lab.session import Session
from labkit.recording.capture import Control
from labkit.recording.recorder import LONGEST_PRE_TRIGGER, Recorder, Recording
from labkit.recording.zeroing import Zero

_MEMORY_BYTES = 256e6
_SHORTEST_MEMORY = 5.0  # seconds


class WatchedRecorder(Recorder):
    """Keeps its last zero, and tells of two steps that `tell` does not."""

    def __init__(
        self, session: Session, after_zero: Callable[[], None], before_saving: Callable[[], None]
    ) -> None:
        super().__init__(session)
        self.last_zero: Zero | None = None
        self._after_zero, self._before_saving = after_zero, before_saving

    @contextlib.contextmanager
    def sampling(self) -> Iterator[None]:
        """Open the devices, for a caller that holds the session through changes of rig."""
        with self.acquisition as acquisition:
            flow = sum(
                stream.rate * len(stream.columns) * np.dtype(stream.dtype).itemsize
                for stream in acquisition.streams.values()
            )
            seconds = max(_MEMORY_BYTES / flow, _SHORTEST_MEMORY)
            acquisition.memory = min(seconds, LONGEST_PRE_TRIGGER)
            yield

    def zero(self) -> Zero:
        self.last_zero = zero = super().zero()
        self._after_zero()
        return zero

    def save(self, journal: Path, control: Control) -> Recording:
        self._before_saving()
        return super().save(journal, control)
