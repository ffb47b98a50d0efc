"""Fills Solara's cache with the scripts that it would fetch from a CDN, from npm's packages."""

import re
import shutil
import subprocess
import tarfile
import tempfile
from pathlib import Path

import solara
from solara.server import settings

template = (Path(solara.__file__).parent / "server" / "templates" / "solara.html.j2").read_text()
needed = r"\{\{cdn\}\}/((?:@widgetti/solara-vuetify3-app|requirejs)@[^/]+)"
packages = set(re.findall(needed, template))
packages.add(settings.assets.fontawesome_path.split("/")[1])
with tempfile.TemporaryDirectory() as folder:
    for package in packages:
        name = subprocess.check_output(["npm", "pack", "-s", package], cwd=folder, text=True)
        with tarfile.open(Path(folder, name.strip())) as archive:
            archive.extractall(folder, filter="data")
        home = settings.assets.proxy_cache_dir / package
        home.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(Path(folder, "package"), home)
