"""Serve the review to this computer alone."""

import secrets
import sys
from socketserver import TCPServer, ThreadingMixIn
from typing import Any
from wsgiref.simple_server import WSGIRequestHandler, WSGIServer

from sleepear.errors import SleepearError
from sleepear.review.guards import guarded
from sleepear.review.nights import Night
from sleepear.review.routes import Routes

_LOOPBACK = "127.0.0.1"


class _QuietHandler(WSGIRequestHandler):
    def log_message(self, format: str, *args: Any) -> None:
        """A log of requests would hold the token."""


class ReviewServer(ThreadingMixIn, WSGIServer):
    """Listens from the moment that it is made. Port 0 takes any that is free."""

    daemon_threads = True
    request_queue_size = 64
    # On Windows this would let two programs share the port.
    allow_reuse_address = sys.platform != "win32"

    def __init__(self, nights: list[Night], port: int = 0) -> None:
        try:
            super().__init__((_LOOPBACK, port), _QuietHandler)
        except OSError as error:
            raise SleepearError(
                f"Cannot listen on port {port}: {error.strerror}. Give another --port, or none."
            ) from error
        token, nonce = secrets.token_urlsafe(24), secrets.token_urlsafe(16)
        self.routes = Routes(nights, nonce)
        self.set_app(guarded(self.routes.app, token, nonce))
        self.address = f"http://{_LOOPBACK}:{self.server_port}/?token={token}"

    def server_bind(self) -> None:
        """As the standard one, but without asking a name server who we are."""
        TCPServer.server_bind(self)
        self.server_name, self.server_port = _LOOPBACK, self.socket.getsockname()[1]
        self.setup_environ()

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), ConnectionError):  # a tab that was closed
            super().handle_error(request, client_address)
