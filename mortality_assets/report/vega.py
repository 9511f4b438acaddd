"""Vega, Vega-Lite and Vega-Embed as one script, from the copies inside vl-convert.

Bundling them takes as long as all the rest of a report, and holds Python's lock. So another process does it meanwhile.
"""

import atexit
import subprocess
import sys
from functools import cache

from mortality_assets.errors import MortalityError

_PROGRAM = "import sys, vl_convert; sys.stdout.buffer.write(vl_convert.javascript_bundle().encode())"


@cache
def start() -> "subprocess.Popen[bytes]":
    """Begins the work, if it has not begun. Call it early, so that `script` has less to wait for."""
    process = subprocess.Popen([sys.executable, "-P", "-c", _PROGRAM], stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    atexit.register(process.kill)
    return process


@cache
def script() -> str:
    """The JavaScript."""
    process = start()
    bundle, complaint = process.communicate()
    if process.returncode:
        start.cache_clear()
        raise MortalityError(f"vl-convert could not bundle the chart library: {complaint.decode(errors='replace')}")
    return bundle.decode()
