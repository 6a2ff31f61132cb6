"""MLflow's dashboard on a local store."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable

import psutil

from hsi_exp.errors import UserError
from hsi_exp.tracking.location import Location
from hsi_exp.tracking.store import Store
from hsi_exp.tracking.views import pages

HOST = "127.0.0.1"
_USUAL_PORT = 5000
_LINKED_EXPERIMENTS = 10
# The dashboard needs neither, and the job runner alone starts eight processes.
_QUIET = {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false", "MLFLOW_ENABLE_AI_GATEWAY": "false"}


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((HOST, port)) == 0


def _free_port() -> int:
    if not is_listening(_USUAL_PORT):
        return _USUAL_PORT
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return int(probe.getsockname()[1])


def serve(location: Location, port: int | None, announce: Callable[[str], None]) -> None:
    """Serve until interrupted. `announce` is given the links once they work."""
    if port is None:
        port = _free_port()
    elif is_listening(port):
        raise UserError(f"Port {port} is in use. Choose another, as in: hsi-exp ui port={port + 1}")
    store = Store(location)  # The server would refuse an older schema, or upgrade it unsafely.
    command = [sys.executable, "-m", "mlflow", "server", "--backend-store-uri", location.uri]
    command += ["--default-artifact-root", location.artifacts.as_uri()]
    command += ["--no-serve-artifacts", "--host", HOST, "--port", str(port), "--workers", "1"]
    log_path = location.folder / "dashboard.log"
    with log_path.open("w") as log:
        server = psutil.Popen(
            command, env=_QUIET | dict(os.environ), stdout=log, stderr=subprocess.STDOUT
        )
    try:
        experiments = list(store.experiment_ids().items())[:_LINKED_EXPERIMENTS]
        links = [
            f"  {name}, {title}: http://{HOST}:{port}/{page}"
            for name, number in experiments
            for title, page in pages(store, name, number).items()
        ]
        while server.poll() is None and not is_listening(port):
            time.sleep(0.2)
        if server.poll() is None:
            heading = f"The dashboard is at http://{HOST}:{port} (Ctrl-C stops it). Its runs:"
            announce("\n".join([heading, *links]))
        if server.wait():
            raise UserError(f"The dashboard stopped with an error. See {log_path}")
    finally:
        if server.poll() is None:
            processes = [*server.children(recursive=True), server]
            for process in processes:
                process.terminate()
            psutil.wait_procs(processes, timeout=10)
