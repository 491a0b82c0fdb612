"""MLflow's own UI on the embedded store."""

import os
import socket
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

from mapfit.base.errors import InputError
from mapfit.pipeline.storage import layout
from mapfit.pipeline.tracking import database
from mapfit.pipeline.tracking.destination import Destination
from mapfit.pipeline.tracking.runs import log_sweeps, stored_sweeps

_HOST = "127.0.0.1"
# Waits up to a minute for the port, and then opens the page.
_OPENER = """
import socket, sys, time, webbrowser
for _ in range(120):
    with socket.socket() as probe:
        if probe.connect_ex((sys.argv[1], int(sys.argv[2]))) == 0:
            sys.exit(not webbrowser.open(f"http://{sys.argv[1]}:{sys.argv[2]}"))
    time.sleep(0.5)
"""


def serve(port: int, open_browser: bool, announce: Callable[[str], None]) -> NoReturn:
    """This process becomes the server, so that stopping it stops the server."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((_HOST, port))
        except OSError as error:
            raise InputError(
                f"port {port} cannot be used ({error.strerror}); choose another with --port"
            ) from None
    results = Path(layout.RESULTS)
    if (results / layout.DATABASE).exists():
        database.prepare_embedded(results)
    else:
        log_sweeps(stored_sweeps(results), Destination(), results)
    announce(f"MLflow's UI is starting at http://{_HOST}:{port}. Stop it with Ctrl-C.")
    sys.stdout.flush()
    if open_browser:
        subprocess.Popen([sys.executable, "-c", _OPENER, _HOST, str(port)])
    store = ["--backend-store-uri", database.uri_of(results / layout.DATABASE)]
    files = ["--no-serve-artifacts", "--default-artifact-root", database.artifact_root(results)]
    place = ["--host", _HOST, "--port", str(port), "--workers", "1"]
    os.execv(sys.executable, [sys.executable, "-m", "mlflow", "server", *store, *files, *place])
