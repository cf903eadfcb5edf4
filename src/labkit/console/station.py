"""The devices and what is being done with them. All of it outlives any viewer."""

from __future__ import annotations

import contextlib
import itertools
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np

from labkit.console.calibrating import calibration_view
from labkit.console.live import WATER_SECONDS, Glimpse
from labkit.console.logbook import Logbook, Stamp
from labkit.core.errors import DeviceError, InputError, LabkitError
from labkit.core.setup import Conditions
from labkit.lab.sensors import open_sensors
from labkit.lab.session import PlannedRun, Session
from labkit.recording import store
from labkit.recording.capture import Control
from labkit.recording.guided import GuidedCalibration
from labkit.recording.recorder import LONGEST_PRE_TRIGGER, Recorder
from labkit.recording.zeroing import Zero

ZERO_KEEPS = 1800.0  # seconds: time for the waves to come down the tank, but not for a lunch
UNPLANNED = ""  # in place of a line's name
_MEMORY_BYTES = 256e6
_WATCH_INTERVAL = 0.5
_WRITING = ("starting", "armed", "recording", "recovering")


class _CalledOffError(LabkitError):
    pass


class _Recorder(Recorder):
    """Keeps its last zero, for the live view."""

    last_zero: Zero | None = None
    after_zero: Callable[[], None]

    def zero(self) -> Zero:
        self.last_zero = zero = super().zero()
        self.after_zero()
        return zero


def sentence_for(error: Exception) -> str:
    if isinstance(error, OSError):
        return f"{error.filename or 'A file'}: {error.strerror or error}; check the disk."
    return str(error) if isinstance(error, LabkitError) else f"labkit failed: {error!r}."


class Station:
    """A context manager that holds the session. One thing is done at a time, in a thread.

    `phase` is idle, zeroing, starting, armed, recording, recovering, settling or connecting.
    `on_run` hears the number of each run as its file appears.
    """

    def __init__(self, session: str | Path | Session, on_run: Callable[[int], object]) -> None:
        self.logbook, self._on_run = Logbook(session), on_run
        self.revision = 0  # of the logbook
        self.phase = "idle"
        self.chosen: str | None = None  # the operator's choice of the next line
        self.guide: GuidedCalibration | None = None
        self.calibration: dict[str, Any] | None = None  # the guide's view
        self.marks: list[tuple[float, str]] = []  # by time.perf_counter()
        self._stamp: Stamp = self.logbook.stamp()
        self._file_problem: str | None = None
        self._device_problem: str | None = None
        self._recorder: _Recorder | None = None
        self._wired = self._wiring()
        self._zeroed_at: float | None = None  # of a zero that no run has used
        self._run: dict[str, Any] | None = None
        self._control: Control | None = None
        self._last_recorded: int | None = None
        self._messages: deque[dict[str, Any]] = deque(maxlen=8)
        self._message_numbers = itertools.count(1)
        self._lock = threading.RLock()
        self._closing = threading.Event()
        self._busy: threading.Thread | None = None
        self._held, self._devices = contextlib.ExitStack(), contextlib.ExitStack()

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as held:
            held.enter_context(store.exclusive(self.logbook.session))
            held.enter_context(self._devices)
            self._connect()
            self._held = held.pop_all()
        threading.Thread(target=self._watch, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._closing.set()
        self.stop()
        if self._busy and self.phase in (*_WRITING, "connecting"):
            self._busy.join()
        self._held.close()

    def tell(self, text: str, kind: str = "info") -> None:
        self._messages.append({"id": next(self._message_numbers), "kind": kind, "text": text})

    # Files and devices

    def _wiring(self) -> object:
        return self.logbook.session.rig, self.logbook.session.file.loading

    def _connect(self) -> None:
        self._recorder, self._zeroed_at, self._wired = None, None, self._wiring()
        self._device_problem = None
        try:
            self._devices.close()
            recorder = _Recorder(self.logbook.session)
            acquisition = self._devices.enter_context(recorder.acquisition)
        except (LabkitError, OSError) as error:
            self._device_problem = sentence_for(error)
            raise
        flow = sum(
            stream.rate * len(stream.columns) * np.dtype(stream.dtype).itemsize
            for stream in acquisition.streams.values()
        )
        acquisition.memory = min(max(_MEMORY_BYTES / flow, 5.0), LONGEST_PRE_TRIGGER)
        recorder.after_zero = self._after_zero
        self._recorder = recorder

    def reconnect(self) -> None:
        with self._lock:
            self._require_no_calibration()
            self._begin("connecting", self._connect)

    def _watch(self) -> None:
        while not self._closing.wait(_WATCH_INTERVAL):
            self.refresh()

    def refresh(self) -> None:
        """Read the files again if they have changed. A new rig waits until nothing is going on."""
        with self._lock:
            if (stamp := self.logbook.stamp()) != self._stamp:
                self._stamp = stamp
                try:
                    self.logbook = Logbook(self.logbook.session.folder, self.logbook)
                    self._file_problem = None
                    self.revision += 1
                except (LabkitError, OSError) as error:
                    self._file_problem = sentence_for(error)
                    self._stamp = ()  # the remedy may be a file that is not watched yet
            if self.phase != "idle" or self._closing.is_set():
                return
            if self._wiring() != self._wired and not self.guide:
                self.tell("The rig has changed, so the devices are opened again.")
                self._begin("connecting", self._connect)
            elif self._recorder and self._recorder.session is not self.logbook.session:
                self._recorder.session = self.logbook.session
                self._recorder.reload_calibrations()

    @contextlib.contextmanager
    def editing(self) -> Iterator[Logbook]:
        """The files as they are now, to one writer at a time."""
        with self._lock:
            self.refresh()
            if self._file_problem:
                raise InputError(self._file_problem)
            yield self.logbook
            self.refresh()

    def _ready(self) -> _Recorder:
        self._require_idle()
        if self._recorder is None:
            raise DeviceError(self._device_problem)
        return self._recorder

    def _require_idle(self) -> None:
        if self.phase != "idle" or self._closing.is_set():
            doing = "closing" if self._closing.is_set() else self.phase
            raise InputError(f"The console is {doing}; wait until that is done.")

    def _require_no_calibration(self) -> None:
        if self.guide:
            raise InputError("A calibration is under way; store it or cancel it first.")

    def _begin(self, phase: str, work: Callable[[], object]) -> None:
        def do() -> None:
            try:
                work()
            except _CalledOffError as error:
                self.tell(str(error))
            except Exception as error:  # the console must outlive whatever a driver does
                self.tell(sentence_for(error), "error")
            finally:
                with self._lock:
                    self.refresh()
                    self.phase, self._run, self._control = "idle", None, None

        self._require_idle()
        self.phase, self._busy = phase, threading.Thread(target=do, daemon=True)
        self._busy.start()

    # Runs

    def next_line(self) -> PlannedRun | None:
        lines = {line.name: line for line in self.logbook.session.file.runs}
        return None if self.chosen == UNPLANNED else lines.get(self.chosen or "", self.logbook.next)

    def zero(self) -> None:
        with self.editing():
            self._require_no_calibration()
            self._begin("zeroing", self._ready().zero)

    def _after_zero(self) -> None:
        self._zeroed_at = time.monotonic()
        if self._control:
            self._go_ahead(self._control)

    def _go_ahead(self, control: Control) -> None:
        self.phase = "starting"  # before the test, so that closing either waits or calls it off
        if control.stopping.is_set():
            raise _CalledOffError("The run was called off before it began.")

    def _zero_age(self) -> float | None:
        """Of the zero that the next run would use."""
        age = None if self._zeroed_at is None else time.monotonic() - self._zeroed_at
        return age if age is not None and age < ZERO_KEEPS else None

    def record(self, name: str, **options: Any) -> None:
        """`options` are those of `Recorder.record`."""
        with self.editing() as logbook:
            self._require_no_calibration()
            recorder, control = self._ready(), Control()
            line = None if name == UNPLANNED else logbook.session.planned(name)
            # A device that failed is restarted for the run, and then needs a new zero.
            usable = self._zero_age() is not None and not recorder.acquisition.failures
            zero = recorder.last_zero if usable else None

            def work() -> None:
                result = recorder.record(
                    line, zero=zero, control=control, tell=self._hear, **options
                )
                if result.status == "failed":
                    self.tell(f"Run {result.number} ended early. {result.reason}", "error")
                self._announce(result.number)

            self._control, self._run = control, {
                "number": store.next_number(logbook.session),
                "line": line.name if line else UNPLANNED,
                "duration": options.get("duration") or (line and line.duration),
            }  # fmt: skip
            self._begin("starting" if zero else "zeroing", work)

    def _hear(self, message: str) -> None:
        if message.startswith("Waiting"):
            self.phase = "armed"
        elif message.startswith("Recording") and self._run and self._control:
            self.phase, self._zeroed_at = "recording", None
            self.chosen = None if self.chosen == self._run["line"] else self.chosen
            self.marks = [(time.perf_counter() - self._control.elapsed, message.rstrip("."))]

    def _announce(self, number: int) -> None:
        self.refresh()
        self._last_recorded = number
        if not self._closing.is_set() and number in self.logbook.entries:
            self._on_run(number)

    @property
    def run_number(self) -> int | None:
        """Of the run that is being recorded."""
        run = self._run
        return run["number"] if run and self.phase == "recording" else None

    def mark(self, text: str) -> None:
        control = self._control
        if control is None or self.phase != "recording":
            raise InputError("Nothing is being recorded; mark a run while it is under way.")
        control.mark(text)
        self.marks = [*self.marks, (time.perf_counter(), text or "mark")]

    def stop(self) -> None:
        """Takes no lock, so that nothing can hold it up."""
        if control := self._control:
            control.stop()

    def recover(self) -> None:
        def work() -> None:
            recovery = store.recover_held(self.logbook.session)
            for warning in recovery.warnings:
                self.tell(warning, "warning")
            for path in recovery.runs:
                self.tell(f"Run {int(path.stem)} is recovered.")
                self._announce(int(path.stem))

        with self._lock:
            self._begin("recovering", work)

    # Calibration

    def begin_calibration(self, channels: Sequence[str], **options: Any) -> None:
        """`options` are those of `GuidedCalibration`."""
        with self.editing() as logbook:
            self._require_no_calibration()
            acquisition, sensors = self._ready().acquisition, open_sensors(logbook.session)
            self.guide = GuidedCalibration(acquisition, sensors, channels, **options)
            self.calibration = calibration_view(self.guide)

    @contextlib.contextmanager
    def calibrating(self) -> Iterator[GuidedCalibration]:
        with self._lock:
            self._require_idle()
            if self.guide is None:
                raise InputError("No calibration is under way; begin one first.")
            try:
                yield self.guide
            finally:
                self.calibration = calibration_view(self.guide) if self.guide else None

    def take_point(self, reference: float | None) -> None:
        with self.calibrating() as guide:

            def work() -> None:
                guide.take(reference)
                self.calibration = calibration_view(guide)

            self._begin("settling", work)

    def store_calibration(self, **details: Any) -> None:
        with self.calibrating() as guide:
            for name in list(guide.channels):
                stored = guide.store(name, **details)
                change = f", a change of {stored.change}" if stored.change else ""
                self.tell(f"{name}: stored {stored.factor.text()}{change}.")
                for warning in stored.warnings:
                    self.tell(warning, "warning")
                guide.release()
                del guide.channels[name]  # if a later one is refused, this is not stored twice
            self.guide, self._zeroed_at = None, None
        self.refresh()

    def cancel_calibration(self) -> None:
        with self.calibrating() as guide:
            guide.release()
            self.guide, self._zeroed_at = None, None

    # Views

    def glimpse(self, seconds: float) -> Glimpse | None:
        recorder = self._recorder
        if recorder is None:
            return None
        return Glimpse(recorder.acquisition, recorder.calibrations, recorder.last_zero, seconds)

    def view(self) -> dict[str, Any]:
        recorder, control, phase, line = self._recorder, self._control, self.phase, self.next_line()
        streams = recorder.acquisition.streams.values() if recorder else ()
        lost = list(recorder.acquisition.failures.values()) if recorder else []
        glimpse, run = self.glimpse(WATER_SECONDS) if phase != "recording" else None, self._run
        journals = store.journals(self.logbook.session) if phase == "idle" else []
        return {
            "phase": phase,
            "revision": self.revision,
            "run": run and control and run | {"elapsed": control.elapsed},
            "next": line.name if line else UNPLANNED,
            "last_recorded": self._last_recorded,
            "zero_age": self._zero_age(),
            "water": glimpse and glimpse.water(line.conditions(None) if line else Conditions()),
            "simulated": any(stream.simulated for stream in streams),
            "file_problem": self._file_problem,
            "device_problem": self._device_problem or " ".join(lost),
            "interrupted": [journal.name for journal in journals] if self.phase == "idle" else [],
            "calibration": self.calibration,
            "messages": list(self._messages),
        }
