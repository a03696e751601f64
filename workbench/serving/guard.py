"""Refuses every request but those of our own page, at our own address, with the token."""

from hmac import compare_digest

from flask import Flask, Response, request

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",  # The token is in the address.
    "X-Content-Type-Options": "nosniff",
}
REFUSAL = "Open the whole address that `carseq serve` printed.\n"


def guard(app: Flask, token: str, port: int) -> None:
    """Makes the app refuse strangers, and send the `HEADERS` with each response.

    Another site can reach a loopback port through the browser, even under its own name. So `Host`
    and `Origin` are checked beside the token.
    """
    suffix = "" if port == 80 else f":{port}"  # A browser leaves out HTTP's usual port.
    hosts = {f"127.0.0.1{suffix}", f"localhost{suffix}"}

    @app.before_request
    def refuse_strangers() -> Response | None:
        host = request.headers.get("Host")
        given_token = request.path.split("/")[1]
        is_ours = host in hosts and request.headers.get("Origin") in (None, f"http://{host}")
        if is_ours and compare_digest(given_token.encode(), token.encode()):
            return None
        return Response(REFUSAL, 403, mimetype="text/plain")

    @app.after_request
    def add_headers(response: Response) -> Response:
        response.headers.update(HEADERS)
        return response
