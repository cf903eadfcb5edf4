from .capture import Control as Control
from .guided import guided_calibration as guided_calibration
from .probe_check import check_probes as check_probes
from .recorder import Recorder as Recorder
from .recorder import record as record
from .store import recover as recover
from .store import verify as verify
from .survey import devices as devices
