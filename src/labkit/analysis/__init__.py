"""From measurements to estimates: pure functions of signals that return frozen results."""

from labkit.analysis.faults import *  # noqa: F403
from labkit.analysis.irregular import *  # noqa: F403
from labkit.analysis.loads import *  # noqa: F403
from labkit.analysis.transfer import *  # noqa: F403
from labkit.analysis.vibration import *  # noqa: F403
from labkit.analysis.waves import *  # noqa: F403
