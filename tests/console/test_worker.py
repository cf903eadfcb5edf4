import math
import os
import sys
import time

import pytest

from labkit.console.worker import Worker
from labkit.core.errors import LabkitError


def test_a_worker_remembers_by_version_and_outlives_a_bug_and_its_own_death():
    with Worker(int) as worker:
        first = worker.ask(1, time.time_ns).result()
        assert worker.ask(1, time.time_ns).result() == first
        assert worker.ask(2, time.time_ns).result() > first
        with pytest.raises(LabkitError, match="labkit failed"):
            worker.ask(1, math.sqrt, -1).result()
        with pytest.raises(LabkitError, match="died"):
            worker.ask(1, os._exit, 1).result()
        assert worker.ask(1, os.getpid).result() != os.getpid()


@pytest.mark.skipif(sys.platform == "win32", reason="reads the priority by os.nice")
def test_work_that_is_not_urgent_gives_way():
    with Worker(urgent=True) as urgent, Worker() as patient:
        assert urgent.ask(1, os.nice, 0).result() == os.nice(0)
        assert patient.ask(1, os.nice, 0).result() == min(os.nice(0) + 10, 19)
