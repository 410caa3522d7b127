"""`open_console`: the server, in a thread of its own."""

import asyncio
import concurrent.futures
import html
import logging
import re
import socket
import sys
import threading
import webbrowser
from collections.abc import Sequence
from typing import Any

from rvfit._errors import InputError
from rvfit._limits import MAX_UPLOAD_BYTES
from rvfit._units import as_count
from rvfit.console import opening
from rvfit.console.bench import Bench
from rvfit.inference.result import Fit

_LOOPBACK = ("127.0.0.1", "localhost", "::1")
_TEMPLATE = """{% block preamble %}
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:">
<link rel="icon" href="data:,">{% endblock %}"""


class Console:
    """A running console. A notebook shows it in the cell; any browser can open its `url`."""

    def __init__(self, bench: Bench, host: str, port: int, origins: Sequence[str]) -> None:
        self._bench = bench
        started: concurrent.futures.Future[Any] = concurrent.futures.Future()
        self._thread = threading.Thread(
            target=lambda: asyncio.run(self._serve(host, port, origins, started)), daemon=True
        )
        self._thread.start()
        try:
            port = started.result()
        except OSError as error:
            cause = str(error.strerror).partition(" (")[0]
            raise InputError(
                f"the console cannot listen on {host}, port {port} ({cause}). Choose another --port."
            ) from error
        self.url = f"http://{_named(host)}:{port}/"

    async def _serve(self, host: str, port: int, origins: Sequence[str], started: Any) -> None:
        from bokeh.application.handlers import FunctionHandler
        from bokeh.server.server import BaseServer
        from bokeh.server.tornado import BokehTornado
        from panel.io.application import Application
        from tornado import httpserver, ioloop, routing

        self._loop = asyncio.get_running_loop()
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            door = socket.create_server((host, port), family=family)
            door.setblocking(False)
            door.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # a redraw is many small writes
            port = door.getsockname()[1]
            names = [f"{name}:{port}" for name in (_named(host), "localhost", "127.0.0.1")] + list(origins)
            application = BokehTornado(
                {"/": Application(FunctionHandler(self._fill))},
                extra_websocket_origins=names,
                websocket_max_message_size_bytes=2 * MAX_UPLOAD_BYTES,
            )
            # Only the page, its socket and the libraries' scripts are served, and only under our own names.
            paths = routing.RuleRouter(
                [routing.Rule(routing.PathMatches(r"/(?:ws|static/.*)?"), application)]
            )
            hosts = "|".join(re.escape(name.partition(":")[0].lower()) for name in names)
            router = routing.RuleRouter([routing.Rule(routing.HostMatches(f"(?:{hosts})"), paths)])
            (listener := httpserver.HTTPServer(router, max_body_size=1)).add_socket(door)
            (server := BaseServer(ioloop.IOLoop.current(), application, listener)).start()
        except Exception as error:
            started.set_exception(error)
            return
        stopped = asyncio.Event()
        self._stop = lambda: self._loop.call_soon_threadsafe(stopped.set)
        started.set_result(port)
        await stopped.wait()
        server.stop()
        await listener.close_all_connections()

    def _fill(self, document: Any) -> None:
        from panel.io import init_doc

        from rvfit.console.page import Page

        document.template = _TEMPLATE
        page = Page(self._bench, init_doc(document), self._loop)
        page.server_doc(document, title="rvfit console", location=False)

    @property
    def fit(self) -> Fit:
        """What the console shows now."""
        return self._bench.needed().fit

    def wait(self) -> None:
        """Until `stop` is called, or Ctrl-C is pressed."""
        try:
            while self._thread.is_alive():
                self._thread.join(0.5)
        except KeyboardInterrupt:
            self.stop()

    def stop(self) -> None:
        self._bench.cancel()
        if self._thread.is_alive():
            self._stop()
            self._thread.join(5)

    def __repr__(self) -> str:
        return f"<Console at {self.url}>"

    def _repr_html_(self) -> str:
        address = html.escape(self.url)
        frame = f'<iframe src="{address}" allow="clipboard-write" style="width:100%;height:720px;border:0"></iframe>'
        return f'{frame}<a href="{address}" target="_blank">Open in a tab of its own</a>'


def _named(host: str) -> str:
    return "localhost" if host == "0.0.0.0" or ":" in host else host


def open_console(
    source: Any = None,
    *,
    port: int | None = None,
    host: str = "127.0.0.1",
    origins: Sequence[str] = (),
    browser: bool | None = None,
    **options: Any,
) -> Console:
    """Serve the console, and return at once. `source` is what `fit` takes; other keywords go to `load` or `fit`.

    Args:
        port: By default any that is free.
        host: Where to listen. There is no password: whoever can reach that address can use the console.
        origins: Further names that browsers reach it by, each as "host:port".
        browser: Whether to open one; by default yes, unless this is a notebook.
    """
    try:
        import rvfit.console.page  # noqa: F401
    except ImportError as error:
        raise InputError(
            f'the console needs {error.name}. Install its extra: pip install ".[console]" in rvfit\'s checkout.'
        ) from error
    port, bench = 0 if port is None else as_count(port, "--port", 0, 65535), Bench()
    if source is not None:
        reading = {key: options.pop(key) for key in opening.DATA_KEYWORDS if key in options}
        bench.opening = opening.given(source)
        bench.push(bench.opening.state(reading, options))
    elif options:
        raise InputError(f"{', '.join(options)} cannot apply without data. Give a SOURCE too.")
    if host not in _LOOPBACK:
        print(f"Warning: whoever can reach {host} can use this console, and see its data.", file=sys.stderr)
    logging.getLogger("tornado.access").setLevel(logging.ERROR)
    console = Console(bench, host, port, [origins] if isinstance(origins, str) else origins)
    if browser or (browser is None and "ipykernel" not in sys.modules):
        threading.Thread(target=webbrowser.open, args=(console.url,), daemon=True).start()
    return console
