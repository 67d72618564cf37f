"""The live page in a browser, through Bokeh's server, or in a notebook, through Panel."""

import asyncio
import errno
import gc
import webbrowser
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from bokeh.document import Document
from bokeh.server.auth_provider import NullAuth
from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from tornado.httpserver import HTTPServer
from tornado.ioloop import IOLoop
from tornado.netutil import bind_sockets
from tornado.web import HTTPError, RequestHandler

from ..errors import InputError
from ..model.inputs import Span
from .live import Live
from .view import View

_ADDRESS = "127.0.0.1"
TEMPLATE = """
{% block preamble %}
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="generator" content="contcanni">
<link rel="icon" href="data:,">
{% endblock %}
{% block postamble %}<style>html, body {height: auto} body {margin: 8px; font-family: sans-serif}</style>{% endblock %}
"""


class _OwnPagesOnly(NullAuth):
    """Refuses a request from another site's page, or under another name that has been pointed at this machine."""

    login_url = "/"  # Bokeh wants one, though nobody is sent there

    def __init__(self, hosts: list[str]) -> None:
        self._hosts = hosts
        super().__init__()

    @property
    def get_user(self) -> Any:
        def check(handler: RequestHandler) -> str:
            headers = handler.request.headers
            origin = headers.get("Origin", f"http://{self._hosts[0]}").removeprefix("http://")
            is_embedded = headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin")
            is_embedded &= headers.get("Sec-Fetch-Dest") != "document"  # a link to the page does no harm
            if is_embedded or origin not in self._hosts or handler.request.host not in self._hosts:
                raise HTTPError(403)
            return "local"

        return check


def start_server(view: View, ranges: Mapping[str, Span], port: int) -> tuple[BaseServer, str]:
    """A server on the running event loop, and its address. Each page that is opened has a view of its own."""
    try:
        sockets = bind_sockets(port, _ADDRESS)
    except OSError as error:
        cause = "it is in use" if error.errno == errno.EADDRINUSE else error.strerror
        raise InputError(f"cannot listen on port {port}: {cause}") from None
    hosts = [f"{name}:{sockets[0].getsockname()[1]}" for name in (_ADDRESS, "localhost")]

    def open_page(document: Document) -> None:
        def post(update: Callable[[], None]) -> None:
            if document.session_context is not None:
                document.add_next_tick_callback(lambda: _all_at_once(document, update))

        live = Live(view, ranges, post)
        document.title, document.template = view.model.name or "contcanni", TEMPLATE
        document.add_root(live.layout)
        document.on_session_destroyed(lambda context: live.close())

    application = BokehTornado({"/": open_page}, extra_websocket_origins=hosts, auth_provider=_OwnPagesOnly(hosts))
    listener = HTTPServer(application)
    listener.add_sockets(sockets)
    server = BaseServer(IOLoop.current(), application, listener)
    server.start()
    return server, f"http://{hosts[0]}/"


def _all_at_once(document: Document, update: Callable[[], None]) -> None:
    document.hold("combine")
    try:
        update()
    finally:
        document.unhold()


def serve(view: View, ranges: Mapping[str, Span], port: int, browser: bool) -> None:
    """Until Ctrl-C."""

    async def run() -> None:
        _, address = start_server(view, ranges, port)
        print(f"the explorer is at {address} (Ctrl-C ends it)", flush=True)
        if browser:
            await asyncio.to_thread(webbrowser.open, address)
        await asyncio.Event().wait()

    gc.freeze()  # a collection over all that has been imported would make a slider stutter
    with suppress(KeyboardInterrupt):
        asyncio.run(run())
    gc.unfreeze()


def in_cell(view: View, ranges: Mapping[str, Span]) -> Any:
    """What a notebook displays. It talks to the kernel through the notebook's own connection, so no port is opened."""
    import panel

    panel.extension(inline=True)  # so that it needs no network
    loop = asyncio.get_event_loop()

    def run(update: Callable[[], None]) -> None:
        update()
        panel.io.push_notebook(pane)

    live = Live(view, ranges, lambda update: loop.call_soon_threadsafe(run, update))
    pane = panel.pane.Bokeh(live.layout, sizing_mode="stretch_width")
    return pane
