"""Stands in for the built-in sources, on loopback."""

import os
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from synthetic import write_json

PATHS = {"osv_base": "", "vexhub": "", "zoi_registries": "/none", "kev": "/kev.json.gz", "epss": "/epss.csv.gz"}


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, format: str, *args: object) -> None:
        pass


def serve(site: Path) -> str:
    """Returns the URL at which the folder is served until the script ends."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=str(site)))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return f"http://127.0.0.1:{server.server_port}"


def write_hub_manifest(site: Path, archive_url: str) -> None:
    version = {"spec_version": "0.1", "locations": [{"url": archive_url}], "update_interval": "24h"}
    write_json(site / ".well-known/vex-repository.json", {"name": "hub", "description": "", "versions": [version]})


def use_as_built_ins(url: str, home: Path) -> None:
    """Gives Vexary a new home whose built-in sources are all at this URL, and turns them on."""
    home.mkdir()
    settings = [f'{name}_url = "{url}{path}"' for name, path in PATHS.items()]
    (home / "config.toml").write_text("\n".join(["[sync]", *settings]))

    os.environ["VEXARY_HOME"] = str(home)
    del os.environ["VEXARY_NO_DEFAULT_SOURCES"]
