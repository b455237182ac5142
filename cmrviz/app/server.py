"""Serves the dashboard from an installed package."""

import gc
import sys
from collections.abc import Sequence

import panel as pn

from cmrviz.app.dashboard import MAX_SITES, Dashboard, check_max_sites

_LOOPBACK = ("127.0.0.1", "localhost", "::1")


def serve(
    *,
    port: int | None = None,
    address: str | None = None,
    allow_websocket_origin: Sequence[str] | None = None,
    max_sites: int | None = None,
    show: bool = False,
) -> None:
    """Serve one dashboard to each visitor until interrupted; on port 5006 of the loopback address by default."""
    port, address = 5006 if port is None else port, address or _LOOPBACK[0]
    limit = MAX_SITES if max_sites is None else max_sites
    origins = [allow_websocket_origin] if isinstance(allow_websocket_origin, str) else [*(allow_websocket_origin or ())]
    origins = [_as_origin(text) for text in origins]
    check_max_sites(limit)
    if not 0 < port < 2**16:
        raise ValueError(f"The port must be from 1 to 65535, not {port}.")
    if address not in _LOOPBACK and not origins:
        raise ValueError(
            f'Visitors to {address} would see only "Connection with the server could not be established", since the'
            " server refuses pages under a name that it has not been given. Add --allow-websocket-origin with the"
            " host:port that they will type."
        )
    try:
        server = pn.serve(
            lambda: Dashboard(max_sites=limit).__panel__(),
            port=port,
            address=address,
            websocket_origin=[*origins, f"localhost:{port}", f"127.0.0.1:{port}"],
            title="cmrviz",
            show=False,
            start=False,
            verbose=False,
        )
    except OSError as error:
        raise ValueError(f"Cannot listen on {address}:{port} ({error.strerror}). Choose another --port.") from None
    print(f"cmrviz is at http://{'localhost' if address in (*_LOOPBACK, '0.0.0.0') else address}:{port}/", flush=True)
    _tune_process()
    server.start()
    if show:
        server.io_loop.add_callback(server.show, "/")
    try:
        server.io_loop.start()
    except KeyboardInterrupt:
        server.unlisten()


def _tune_process() -> None:
    """These settings are of the whole process, which is ours only here."""
    # A full collection walks every imported module, and stalls all tabs for a fifth of a second each time.
    gc.freeze()
    # A solve waits this long for the interpreter after each call to NumPy while a frame is drawn. Python's 5 ms all
    # but stop it.
    sys.setswitchinterval(2e-4)


def _as_origin(text: str) -> str:
    """host:port as a browser sends it: in lower case, without a scheme or a path."""
    scheme, _, rest = text.strip().lower().rpartition("://")
    host = rest.partition("/")[0]
    # Bokeh reads a host without a port as port 80, and so it does a page that came by HTTPS.
    return host.removesuffix(":443") if scheme == "https" else host
