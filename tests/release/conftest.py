import os

# .ci/release installs each release, and names their folder here.
collect_ignore_glob = [] if "SOILDAQ_RELEASES" in os.environ else ["test_*.py"]
