"""Serves a directory through Breezy's WSGI application: smart-wsgi.py ROOT PORT. /moved/ redirects to /code/."""
import sys
from socketserver import ThreadingMixIn
from wsgiref.simple_server import WSGIServer, make_server

import breezy
import breezy.bzr
from breezy.transport.http import wsgi

breezy.initialize(setup_ui=False).__enter__()
smart = wsgi.make_app(root=sys.argv[1], prefix="/code/", path_var="REQUEST_URI", readonly=False, load_plugins=False, enable_logging=False)


def application(environ, respond):
    from urllib.parse import quote

    path = environ["REQUEST_URI"] = quote(environ["PATH_INFO"].encode("latin-1"))
    if path.startswith("/code/") and path.endswith("/.bzr/smart"):
        return smart(environ, respond)
    environ["wsgi.input"].read(int(environ.get("CONTENT_LENGTH") or 0))
    if path.startswith("/moved/"):
        respond("301 Moved", [("Location", path.replace("/moved/", "/code/", 1))])
    else:
        respond("404 Not Found", [])
    return [b""]


class Server(ThreadingMixIn, WSGIServer):
    daemon_threads = True


make_server("127.0.0.1", int(sys.argv[2]), application, Server).serve_forever()
