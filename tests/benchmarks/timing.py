"""Time and memory of a whole process, on Linux and macOS."""

import json
import os
import subprocess
import sys
import time
from typing import NamedTuple

BYTES_PER_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


class Cost(NamedTuple):
    wall: float  # seconds
    cpu: float
    peak_bytes: int


def timed(command, environment=None):
    # A process inherits the peak memory of the one that starts it, so a small one goes in between.
    launcher = [sys.executable, "-I", __file__, *map(str, command)]
    done = subprocess.run(launcher, env=os.environ | (environment or {}), capture_output=True)
    if done.returncode:
        raise SystemExit(f"{' '.join(launcher[3:])} failed:\n{done.stderr.decode(errors='replace')[-3000:]}")
    return Cost(*json.loads(done.stdout))


def _launch(command):
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=sys.stderr)
    _, status, usage = os.wait4(process.pid, 0)
    wall = time.perf_counter() - start
    print(json.dumps([wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * BYTES_PER_RSS_UNIT]))
    return os.waitstatus_to_exitcode(status)


if __name__ == "__main__":
    sys.exit(_launch(sys.argv[1:]))
