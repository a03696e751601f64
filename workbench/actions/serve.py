"""The `serve` command: it serves the planner's page to this machine's own browser."""

import logging
import secrets
import signal
import socket
import threading
import webbrowser
from contextlib import closing, suppress

import click
from werkzeug.serving import make_server

from carseq import InputError
from carseq.machine.cache import work_folder
from workbench.display.terminal import complain, say
from workbench.inputs import Inputs
from workbench.outputs import load_reports

LOOPBACK = "127.0.0.1"


def run_serve(
    name: str | None, port: int, no_browser: bool, workers: int | None, inputs: Inputs
) -> int:
    """Serves the page until Ctrl-C, with the book `name` open if one is given."""
    # The page takes its colours from the reports, so matplotlib must be loaded safely first.
    load_reports()
    from workbench.serving.commands.from_flags import document_for
    from workbench.serving.desk import Desk
    from workbench.serving.document.shelf import Shelf
    from workbench.serving.routes import make_app

    logging.getLogger("werkzeug").setLevel(logging.CRITICAL)  # Its log would repeat the token.
    document = document_for(name, inputs) if name else None
    shelf = Shelf(work_folder())
    last_ports = [work.standing.port for work in shelf.saved_work()[:1]]
    with _listening(port, last_ports) as listener:
        port = listener.getsockname()[1]
        with closing(Desk(shelf, workers, port)) as desk, suppress(KeyboardInterrupt):
            if document:
                desk.begin_with(document)
            token = secrets.token_urlsafe(24)
            app = make_app(desk, token, port)
            server = make_server(LOOPBACK, port, app, threaded=True, fd=listener.fileno())
            _end_as_ctrl_c_does()
            _announce(f"http://{LOOPBACK}:{port}/{token}/", desk.is_saved, no_browser)
            server.serve_forever()
    return 0


def _announce(address: str, is_saved: bool, no_browser: bool) -> None:
    click.echo(f"The page is at {address}")
    if is_saved:
        say(f"Your work is saved as you go, in {work_folder()}.", "dim", stderr=True)
    else:
        complain("warning", f"cannot write to {work_folder()}: download what you want to keep")
    say("Ctrl-C ends this.", "dim", stderr=True)
    if not no_browser:
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()


def _end_as_ctrl_c_does() -> None:
    """A closed terminal then also saves the last answer of a running search."""
    for name in ("SIGHUP", "SIGTERM"):
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) != signal.SIG_IGN:  # `nohup` has set it so.
            signal.signal(number, signal.default_int_handler)


def _listening(port: int, last_ports: list[int]) -> socket.socket:
    """Without a `port`, the last one is tried before any other. The browser keeps the edits that a
    server never got by its port, and can then send them to this one."""
    for last_port in () if port else last_ports:
        with suppress(OSError):
            return socket.create_server((LOOPBACK, last_port))
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError as error:
        raise InputError(f"cannot listen on port {port}: {error.strerror}") from None
