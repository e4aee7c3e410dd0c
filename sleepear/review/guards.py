"""Who may be answered. The server hands out health data, and takes edits."""

import re
import secrets
from collections.abc import Iterable
from typing import Any
from urllib.parse import parse_qs
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

# Any port, since a tunnel may have another at its near end. Other names could be a website's,
# made to point at this computer.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:[0-9]{1,5})?")


def guarded(app: WSGIApplication, token: str, nonce: str) -> WSGIApplication:
    """Refuses strangers, and lets the page run the script with `nonce` and reach nothing else."""
    policy = (
        f"default-src 'none'; script-src 'nonce-{nonce}'; style-src 'nonce-{nonce}'; "
        "connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; "
        "frame-ancestors 'none'"
    )
    always = [
        ("Content-Security-Policy", policy),
        ("Cache-Control", "no-store"),
        ("Referrer-Policy", "same-origin"),
        ("X-Content-Type-Options", "nosniff"),
        ("Cross-Origin-Resource-Policy", "same-origin"),
    ]

    def answer(request: WSGIEnvironment, start: StartResponse) -> Iterable[bytes]:
        def start_guarded(status: str, headers: list[tuple[str, str]], error: Any = None) -> Any:
            return start(status, [*headers, *always], error)

        if reason := _refusal(request, token):
            start_guarded("403 Forbidden", [("Content-Type", "text/plain; charset=utf-8")])
            return [reason.encode()]
        return app(request, start_guarded)

    return answer


def _refusal(request: WSGIEnvironment, token: str) -> str | None:
    host = request.get("HTTP_HOST", "")
    if not _OWN_HOST.fullmatch(host):
        return "This server answers only as 127.0.0.1 or localhost."
    if request.get("HTTP_ORIGIN", f"http://{host}") != f"http://{host}":
        return "This server answers only its own page."
    given = parse_qs(request.get("QUERY_STRING", "")).get("token", [""])[0]
    if not secrets.compare_digest(given.encode(errors="replace"), token.encode()):
        return "Open the whole address that `sleepear review` printed. It is new at each start."
    return None
