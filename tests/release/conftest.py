import os

# .ci/release builds the last release, and names its command here.
collect_ignore_glob = [] if "SOILDAQ_RELEASED" in os.environ else ["test_*.py"]
