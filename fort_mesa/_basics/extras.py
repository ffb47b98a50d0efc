"""Says how to install an optional part, however fort-mesa itself was installed."""

import re
import sys
from importlib import metadata


def missing_extra(extra: str, user: str, error: ModuleNotFoundError) -> ModuleNotFoundError:
    """It lists the packages, since the name fort-mesa may lead to another copy, or to none."""
    try:
        listed = metadata.requires("fort-mesa") or []
    except metadata.PackageNotFoundError:  # run from a clone
        listed = [f'.[{extra}]; extra == "{extra}"']
    wanted = [each.partition(";")[0].strip() for each in listed if re.search(f"== .{extra}.", each)]
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    packages = " ".join(f'"{each}"' for each in wanted)
    return ModuleNotFoundError(
        f"{user} needs the {extra} extra, and {error.name} is missing. "
        f"Run: {python} -m pip install {packages}",
        name=error.name,
    )
