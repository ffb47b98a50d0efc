"""Defines a Matplotlib animation that shows in a notebook and needs no ffmpeg to be saved."""

import base64
import tempfile
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.animation import FuncAnimation, writers


class Movie(FuncAnimation):
    """A Matplotlib animation that a notebook plays, and that Pillow saves as a GIF."""

    def save(self, filename: str | Path, writer: Any = None, *args: Any, **options: Any) -> None:
        """Save the movie as Matplotlib does, but by default with Pillow if it is to be a GIF."""
        default_writer = matplotlib.rcParams["animation.writer"]
        if writer is None and Path(filename).suffix.lower() == ".gif":
            writer = "pillow"
        elif writer is None and not writers.is_available(default_writer):
            # Matplotlib would draw every frame, and only then fail.
            raise ValueError(
                f"saving {filename} needs {default_writer}, which is not installed. "
                "Install it, or use a name that ends in .gif."
            )
        super().save(filename, writer, *args, **options)

    def _repr_html_(self) -> str:
        """Return the movie as an embedded GIF, which also plays where scripts may not run."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "movie.gif")
            self.save(path)
            encoded = base64.b64encode(path.read_bytes()).decode()
        return f'<img src="data:image/gif;base64,{encoded}" alt="The players, step by step">'

    def __del__(self) -> None:
        """Leave out Matplotlib's warning that the movie was never shown or saved."""
