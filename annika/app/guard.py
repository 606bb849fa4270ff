"""Who may talk to the workbench. The checks are those of Jupyter Server, and nothing switches them off.

Other users of the machine can reach 127.0.0.1, so every request needs the token. A web page can point a
name of its own at 127.0.0.1 (DNS rebinding), so `Host` is checked. It can also make the browser send our
cookie along with a request, so `Origin` is checked.
"""

import re
import secrets
from collections.abc import Awaitable, Callable

from fastapi import Request, Response
from fastapi.responses import PlainTextResponse

# Any port, since an SSH tunnel may give the workbench another one.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:\d{1,5})?", re.IGNORECASE)
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; object-src 'none'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'self'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "private, no-cache",
}
_NO_TOKEN = (
    "The workbench needs its token, which keeps other people on this computer away from your files.\n"
    "Open the whole address that `annika app` printed when it started. It ends in ?token=...\n"
    "Each start makes a new token."
)


class Guard:
    """Middleware that refuses a request from anyone but the person who started the workbench."""

    def __init__(self, port: int) -> None:
        self.token = secrets.token_urlsafe(32)
        self._cookie = f"annika-{port}"  # browsers share cookies between the ports of a host
        self._single_use: set[str] = set()

    def single_use_token(self) -> str:
        """A token to start the browser with, since other users can read a program's arguments."""
        token = secrets.token_urlsafe(32)
        self._single_use.add(token)
        return token

    async def __call__(self, request: Request, answer: Callable[[Request], Awaitable[Response]]) -> Response:
        refusal = self._refusal(request)
        response = PlainTextResponse(refusal, 403) if refusal else await answer(request)
        if not refusal and "token" in request.query_params:
            response.set_cookie(self._cookie, self.token, httponly=True, samesite="lax")
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        return response

    def _refusal(self, request: Request) -> str | None:
        host, origin = request.headers.get("host", ""), request.headers.get("origin")
        if not _OWN_HOST.fullmatch(host):
            return "The workbench answers only at 127.0.0.1 or localhost. From elsewhere, use an SSH tunnel."
        if origin not in (None, f"http://{host}"):
            return "The workbench answers only its own pages."
        in_address = request.query_params.get("token", "")
        if self._is_token(in_address):
            return None
        if in_address in self._single_use:
            self._single_use.remove(in_address)
            return None
        # Browsers name the origin of every request that can change something.
        may_use_cookie = origin is not None or request.method in ("GET", "HEAD")
        if may_use_cookie and self._is_token(request.cookies.get(self._cookie, "")):
            return None
        return _NO_TOKEN

    def _is_token(self, offered: str) -> bool:
        return secrets.compare_digest(offered.encode(errors="replace"), self.token.encode())
