"""Says which steps of a run are averaged, so that every measure and the theory use the same."""

from dataclasses import dataclass

from fort_mesa._basics import checks
from fort_mesa._basics.arrays import Array
from fort_mesa._definitions import limits


@dataclass(frozen=True)
class Window:
    """A window is the steps of a run that are averaged, from `first` to the run's last.

    Step 0 is the start. The steps before `first` are the burn-in.

    Attributes:
        first: The first step that counts.
        steps: The length of the run, and so the last step that counts.
    """

    first: int
    steps: int

    @classmethod
    def second_half(cls, steps: int) -> "Window":
        """Return the default window, which has the step in the middle too: 100 to 200 of 200."""
        return cls(first=(steps + 1) // 2, steps=steps)

    @classmethod
    def read(cls, steps: object, burn_in: object = None) -> "Window":
        """Return the window for a user's `steps` and `burn_in`, or raise if they leave none."""
        steps = limits.read_steps(steps)
        burn_in = read_burn_in(burn_in)
        if burn_in is None:
            return cls.second_half(steps)
        if burn_in >= steps:
            raise ValueError(
                f"burn_in: {burn_in} leaves none of the {steps} steps to average. "
                "The steps include the burn-in, so give more steps or a shorter burn-in."
            )
        return cls(first=burn_in + 1, steps=steps)

    def __str__(self) -> str:
        if self.length == 1:
            return f"step {self.steps}"
        return f"steps {self.first} to {self.steps}"

    @property
    def burn_in(self) -> int:
        """The number of steps that are played before the window."""
        return self.first - 1

    @property
    def length(self) -> int:
        """The number of steps in the window."""
        return self.steps - self.burn_in

    @property
    def is_second_half(self) -> bool:
        """Whether this is the default window for a run of its length."""
        return self == self.second_half(self.steps)

    def of(self, series: Array) -> Array:
        """Return the window's part of a series whose last axis has the start and then each step."""
        return series[..., self.first :]

    def halves_of(self, series: Array) -> tuple[Array, Array]:
        """Return the window's earlier and later half of a series, which are equally long.

        The halves of the default window are the run's last two quarters, rounded down. A window of
        one step has no halves, so the step before it stands in for the earlier.
        """
        half = (self.steps + 1) // 4 if self.is_second_half else self.length // 2
        half = max(half, 1)
        return series[..., -2 * half : -half], series[..., -half:]

    def cut_short(self, steps: int) -> "Window":
        """Return the window that stands for this one in a run that was ended after fewer steps.

        It is no longer than this one, and reaches into the first half only if this one does.
        """
        earliest = min(self.first, self.second_half(steps).first)
        return Window(first=max(earliest, steps - self.length + 1), steps=steps)


def read_burn_in(burn_in: object) -> int | None:
    """Return a user's `burn_in` as a whole number of steps, or None for the default."""
    if burn_in is None:
        return None
    with checks.prefix_errors("burn_in"):
        if isinstance(burn_in, float) and 0 < burn_in < 1:
            raise ValueError(f"is a number of steps, and not a share of them such as {burn_in}")
        return checks.whole(burn_in, minimum=0)
