"""The table of detectors. The config's keys, the scrape, the log and the saved state follow from it."""

from qadstream.detect.detector import Detector
from qadstream.detect.releases.detector import Releases
from qadstream.detect.request_rules.detector import RequestRules
from qadstream.detect.thresholds import Thresholds
from qadstream.detect.window_rules.detector import WindowRules

# They are evaluated in this order, so a primary kind goes above its fallback.
DETECTORS: list[type[Detector]] = [
    RequestRules,
    WindowRules,
    Thresholds,
    Releases,
]

KINDS = {kind.name: kind for detector in DETECTORS for kind in detector.kinds}
