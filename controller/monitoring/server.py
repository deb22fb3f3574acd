"""The Prometheus endpoint. A scrape reads this process's memory and nothing else."""

import errno
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from prometheus_client import CollectorRegistry, disable_created_metrics, start_http_server

from emulation.errors import EmulationError
from topologies.errors import InputError


@contextmanager
def serve_metrics(registry: CollectorRegistry, host: str, port: int) -> Iterator[str]:
    """Serves the metrics within the block, and yields their URL. Port 0 takes a free one."""
    disable_created_metrics()  # type: ignore[no-untyped-call]
    try:
        server, thread = start_http_server(port, host, registry)
    except (OSError, UnicodeError) as error:
        raise _listen_error(error, host, port) from error
    try:
        yield f"http://{f'[{host}]' if ':' in host else host}:{server.server_port}/metrics"
    finally:
        with suppress(OSError):  # wakes the server, which would notice only at its next poll
            server.socket.shutdown(socket.SHUT_RDWR)
        server.shutdown()
        server.server_close()
        thread.join()


def _listen_error(error: Exception, host: str, port: int) -> Exception:
    code = getattr(error, "errno", None)
    if code in (errno.EADDRINUSE, errno.EACCES):
        cause = "is taken, perhaps by another testbed" if code == errno.EADDRINUSE else "needs root"
        return EmulationError(
            f"The metrics port {port} on {host} {cause}. "
            "Choose another with --metrics-port N, or any free one with --metrics-port 0."
        )
    fix = "Give an address of this machine, such as 127.0.0.1."
    return InputError(f"cannot listen on {host!r} ({error})", fix, place="--metrics-host")
