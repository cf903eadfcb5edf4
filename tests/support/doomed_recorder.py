"""The body of a process that a test kills."""

import support.counting_lab  # noqa: F401  (puts the driver on the path)

from labkit.core.toml import Schema
from labkit.recording.recorder import record

# Built once here, rather than in each process that is forked from this one
for schema in Schema.__subclasses__():
    schema.model_rebuild()


def record_until_killed(session, flowing):
    record(session, duration=60, tell=lambda text: text.startswith("Recording") and flowing.set())
