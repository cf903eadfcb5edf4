"""One run's samples from the tap into the journal: when it starts, when it ends, and why."""

from __future__ import annotations

import dataclasses
import datetime
import math
import queue
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from labkit.core.arrays import Floats
from labkit.core.run import Event
from labkit.drivers.protocol import Block, Notice
from labkit.formats.journal import Entry, JournalWriter, Samples
from labkit.lab.snapshot import Status
from labkit.recording.acquisition import (
    SILENCE_LIMIT,
    Acquisition,
    Failure,
    Item,
    Tap,
    silence_reason,
)

SYNC_INTERVAL = 0.25  # seconds: the most that a power cut may take, beyond the last block
LARGEST_BACKLOG = 1_000_000_000  # bytes that may wait for a stalled disk
_GRACE = 1.0  # seconds to wait for the other streams to reach the run's end


class Control:
    """Another thread's hand on a recording. `elapsed` is how many seconds it holds so far."""

    def __init__(self) -> None:
        self.elapsed = 0.0
        self.stopping = threading.Event()
        self.marks: queue.SimpleQueue[tuple[float, str]] = queue.SimpleQueue()

    def stop(self) -> None:
        self.stopping.set()

    def mark(self, text: str = "") -> None:
        self.marks.put((time.perf_counter(), text))


@dataclass
class Crossing:
    """Watches for the carriage to pass a position, in either direction."""

    target: float
    stream: str
    row: int
    convert: Callable[[Floats], Floats]
    _side: float = 0.0

    def index_in(self, block: Block) -> int | None:
        if block.stream != self.stream:
            return None
        beyond = self.convert(block.values[self.row].astype(np.float64)) - self.target
        known = np.flatnonzero(np.isfinite(beyond))
        if len(known) and not self._side:
            self._side = math.copysign(1.0, beyond[known[0]])
        passed = known[self._side * beyond[known] <= 0]
        return block.first + int(passed[0]) if len(passed) else None


@dataclass(frozen=True)
class Limits:
    """What starts and ends a run. The duration counts from the start, after any pre-trigger."""

    duration: float | None = None
    pre_trigger: float = 0.0
    start_at: Crossing | None = None
    stop_at: Crossing | None = None
    external_trigger: bool = False


class Capture:
    def __init__(
        self,
        acquisition: Acquisition,
        tap: Tap,
        journal: JournalWriter,
        reserve: Path,
        limits: Limits,
        control: Control,
        on_flow: Callable[[], None],
    ) -> None:
        self._acquisition, self._tap, self._journal = acquisition, tap, journal
        self._reserve, self._limits, self._control = reserve, limits, control
        self._on_flow = on_flow
        self._master = acquisition.master
        self._numbers = {name: number for number, name in enumerate(acquisition.streams)}
        # The streams on the master's clock, until each has reached the end
        self._unfinished = {n for n, s in acquisition.streams.items() if self._in_step(s.name)}
        self._held = deque(tap.earlier)  # blocks from before the start
        self._origin: float | None = None  # these three in seconds since the master started
        self._end, self._now = math.inf, 0.0
        self._lag = 0.0  # the computer's clock less the master's
        self._heard = self._synced = time.monotonic()
        self._give_up = math.inf
        self._flowing = False
        self._outcome: tuple[Status, str] | None = None

    def run(self) -> None:
        """Returns when the run has ended and the journal says why."""
        for block in self._held:
            self._note_time(block)
        if self._limits.external_trigger:
            self._begin(0.0)
        elif self._limits.start_at is None:
            self._begin(self._now)
        try:
            while self._unfinished and time.monotonic() < self._give_up:
                self._take(self._tap.get())
                self._keep_house()
        except KeyboardInterrupt:
            self._end_with("stopped", "Stopped by the operator.")
        for _ in range(100_000):  # what was read meanwhile, though more keeps coming
            if (item := self._tap.get(wait=False)) is None:
                break
            self._take(item)
        self._log_marks()
        status, reason = self._outcome or ("complete", "It ran for its duration.")
        self._append({"record": {"status": status, "reason": reason}})
        self._journal.sync()

    def _in_step(self, stream: str) -> bool:
        return self._acquisition.streams[stream].clock == self._master.clock

    def _note_time(self, block: Block) -> None:
        if block.stream == self._master.name:
            self._now = (block.first + block.count) / self._master.rate
            self._lag, self._heard = block.arrival - self._now, time.monotonic()

    def _time_of(self, crossing: Crossing | None, block: Block) -> float | None:
        index = crossing.index_in(block) if crossing else None
        if index is None:
            return None
        rate = self._acquisition.streams[block.stream].rate
        return index / rate if self._in_step(block.stream) else self._now

    def _begin(self, start: float) -> None:
        rate = self._master.rate
        oldest = next((b.first / rate for b in self._held if b.stream == self._master.name), start)
        self._origin = round(max(start - self._limits.pre_trigger, oldest) * rate) / rate
        if self._limits.duration is not None:
            self._end = start + self._limits.duration
        self._append({"origin": self._origin})
        if start - self._origin > 0.5 / rate:
            self._event("trigger", "The pre-trigger samples end here.", start)
        while self._held:
            self._store(self._held.popleft())

    def _take(self, item: Item | None) -> None:
        if isinstance(item, Notice):
            self._event("warning", item.text)
        elif isinstance(item, Failure):
            self._lose(item)
        elif item is not None:
            self._note_time(item)
            if self._origin is None:
                self._hold(item)
                return
            stop = self._time_of(self._limits.stop_at, item)
            if stop is not None and stop < self._end:
                self._end_with("complete", "The carriage reached its stop position.", stop)
            self._store(item)

    def _hold(self, block: Block) -> None:
        self._held.append(block)
        while block.arrival - self._held[0].arrival > self._limits.pre_trigger + _GRACE:
            self._held.popleft()
        if (start := self._time_of(self._limits.start_at, block)) is not None:
            self._begin(start)

    def _store(self, block: Block) -> None:
        assert self._origin is not None
        first, past = 0, block.count
        if self._in_step(block.stream):
            rate = self._acquisition.streams[block.stream].rate
            first = max(math.ceil(self._origin * rate - 1e-6) - block.first, 0)
            if (left := self._end * rate - 1e-6 - block.first) <= past:
                past = math.ceil(left)
                self._unfinished.discard(block.stream)
                self._give_up = min(self._give_up, time.monotonic() + _GRACE)
        elif block.arrival - self._lag < self._origin:
            return
        if past <= first:
            return
        # A block that is cut short keeps an arrival time that fits its last sample.
        arrival = (
            block.arrival - (block.count - past) / self._acquisition.streams[block.stream].rate
        )
        values, number = block.values[:, first:past], self._numbers[block.stream]
        self._append(Samples(number, block.first + first, values, arrival, block.resumed))
        if block.stream != self._master.name:
            return
        self._control.elapsed = (block.first + past) / self._master.rate - self._origin
        if not self._flowing:
            self._flowing = True
            age = datetime.timedelta(seconds=time.perf_counter() - self._lag - self._origin)
            now = datetime.datetime.now(datetime.UTC)
            self._append(
                {"record": {"started": (now - age if self._acquisition.paced else now).isoformat()}}
            )
            self._on_flow()

    def _lose(self, failure: Failure) -> None:
        device_of = self._acquisition.device_of
        if failure.device == device_of[self._master.name]:
            if self._master.name in self._unfinished:
                self._end_with("failed", failure.reason, math.inf)
                self._give_up = 0.0
        else:
            self._event("warning", f"Device '{failure.device}' was lost: {failure.reason}")
            self._unfinished = {s for s in self._unfinished if device_of[s] != failure.device}

    def _keep_house(self) -> None:
        self._log_marks()
        now = time.monotonic()
        if self._control.stopping.is_set() and self._outcome is None:
            pressed = time.perf_counter() - self._lag if self._acquisition.paced else self._now
            self._end_with("stopped", "Stopped by the operator.", max(pressed, self._now))
        awaits_trigger = self._limits.external_trigger and not self._flowing
        if now - self._heard > SILENCE_LIMIT and not awaits_trigger and not self._tap.backlog:
            device = self._acquisition.device_of[self._master.name]
            self._end_with("failed", silence_reason(device))
        if self._tap.backlog > LARGEST_BACKLOG:
            reason = "The disk cannot keep up; use a faster one or a lower rate."
            self._end_with("failed", reason, time.perf_counter() - self._lag)
        if now - self._synced > SYNC_INTERVAL and self._acquisition.paced:
            self._synced = now
            self._guarded(self._journal.sync)

    def _end_with(self, status: Status, reason: str, end: float | None = None) -> None:
        if self._outcome is None or (status == "failed" and self._outcome[0] != "failed"):
            self._outcome = (status, reason)
            self._end = min(self._end, self._now if end is None else end)
            self._give_up = min(self._give_up, time.monotonic() + _GRACE)

    def _log_marks(self) -> None:
        while not self._control.marks.empty():
            when, text = self._control.marks.get()
            self._event("mark", text, when - self._lag if self._acquisition.paced else self._now)

    def _event(self, kind: str, text: str, at: float | None = None) -> None:
        since = 0.0 if self._origin is None else (self._now if at is None else at) - self._origin
        self._append({"event": dataclasses.asdict(Event(round(max(since, 0.0), 4), kind, text))})

    def _append(self, entry: Entry) -> None:
        self._guarded(lambda: self._journal.append(entry))

    def _guarded(self, write: Callable[[], None]) -> None:
        """On the disk's first failure, give back the reserve, end the run and write the rest."""
        try:
            write()
        except OSError as error:
            if not self._reserve.exists():
                raise
            self._reserve.unlink()
            reason = f"The disk failed ({error.strerror}); free some space or use another."
            self._end_with("failed", reason, time.perf_counter() - self._lag)
            write()
