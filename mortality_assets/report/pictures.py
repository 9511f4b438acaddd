"""Charts as PNG pictures, for Dagster's UI.

They are drawn by a process of their own. The renderer takes two seconds to start and holds Python's lock meanwhile, so
a build would otherwise stand still for it. `multiprocessing` is no use here: it runs the caller's script again.
"""

import atexit
import pickle
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from functools import cache

from mortality_assets.report.blocks import Chart

_WIDTH = 720


class NotDrawn(Exception):
    """The message says why."""


@cache
def renderer() -> subprocess.Popen[bytes]:
    """Starts the process, and does not wait for it. It ends with this one."""
    command = [sys.executable, "-P", "-m", __name__]
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    atexit.register(_stop, process)
    return process


def picture(chart: Chart, title: str, *, simulated: bool) -> bytes:
    """A chart as a PNG. Nothing may be fetched to draw it."""
    process = renderer()
    assert process.stdin and process.stdout
    drawn: bytes | str | None = None
    try:
        pickle.dump((replace(chart, title=title), simulated), process.stdin)
        process.stdin.flush()
        drawn = pickle.load(process.stdout)
    except (OSError, EOFError, pickle.UnpicklingError) as error:
        raise NotDrawn(f"the renderer stopped. To see why, run: {sys.executable} -m {__name__}") from error
    finally:
        if drawn is None:  # After an interrupt too, or the next chart would get this one's picture.
            _stop(process)
            renderer.cache_clear()
    if not isinstance(drawn, bytes):
        raise NotDrawn(drawn)
    return drawn


def _stop(process: subprocess.Popen[bytes]) -> None:
    with suppress(OSError), process:
        process.kill()


def _serve() -> None:
    import vl_convert

    from mortality_assets.report.charts import specification

    vl_convert.vegalite_to_png({"mark": "text", "data": {"values": [{}]}}, allowed_base_urls=[])  # Warms it up.
    while True:
        chart, simulated = pickle.load(sys.stdin.buffer)
        drawn: bytes | str
        try:
            spec = specification(chart, simulated=simulated, still=True) | {"width": _WIDTH}
            drawn = vl_convert.vegalite_to_png(spec, allowed_base_urls=[])
        except ValueError as error:
            drawn = str(error)
        pickle.dump(drawn, sys.stdout.buffer)
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    with suppress(EOFError):  # The build is over.
        _serve()
