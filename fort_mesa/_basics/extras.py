"""Says how to install an optional part, however fort-mesa itself was installed."""

import re
import sys
from importlib import metadata


def missing_extra(extra: str, needed_by: str, error: ModuleNotFoundError) -> ModuleNotFoundError:
    """Return an error that gives the pip command for an optional extra, such as "viz".

    `needed_by` starts the message, as in "The dashboard", and `error` is the failed import's.
    The command lists the extra's packages, since the name fort-mesa may lead pip to another copy,
    or to none.
    """
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    packages = " ".join(f'"{package}"' for package in _packages_of(extra))
    return ModuleNotFoundError(
        f"{needed_by} needs the {extra} extra, and {error.name} is missing. "
        f"Run: {python} -m pip install {packages}",
        name=error.name,
    )


def _packages_of(extra: str) -> list[str]:
    """Return what pip has to install for the extra."""
    try:
        requirements = metadata.requires("fort-mesa") or []
    except metadata.PackageNotFoundError:  # run from a clone
        return [f".[{extra}]"]
    marker = re.compile(f"== .{extra}.")  # the end of: solara>=1.0; extra == "viz"
    return [line.partition(";")[0].strip() for line in requirements if marker.search(line)]
