"""Sets the sizes past which a request is refused at once, before it can exhaust the memory."""

from decimal import Decimal
from typing import NamedTuple

from fort_mesa._basics import checks


class Limit(NamedTuple):
    """The largest number of something that a user may ask for.

    Attributes:
        unit: What is counted, in the plural, as the error message names it.
        most: The largest number allowed.
        bytes_each: Roughly how much memory one of them takes.
        advice: What to do instead, for the end of the error message.
    """

    unit: str
    most: int
    bytes_each: int
    advice: str = ""

    def check(self, amount: int) -> int:
        """Return the amount, or raise ValueError if it is over the limit."""
        if amount > self.most:
            gigabytes = Decimal(amount * self.bytes_each) / 10**9
            raise ValueError(
                f"{amount:,} {self.unit} would take about {gigabytes:,.1f} GB of memory; "
                f"the limit is {self.most:,}. {self.advice}".rstrip()
            )
        return amount


AGENTS = Limit("agents", 200_000_000, 17)
MESA_AGENTS = Limit("Mesa agents", 10_000_000, 700, "ensemble() builds no agents and goes further.")
STEPS = Limit("steps", 100_000_000, 45)
RECORDS = Limit("records (runs × steps)", 250_000_000, 24, "sweep() keeps one row a run instead.")
RUNS = Limit("runs", 10_000_000, 400)
GRAPH_EDGES = Limit("edges", 20_000_000, 400)
LATTICE_SITES = Limit("lattice sites", 50_000_000, 80)
LATTICE_LINKS = Limit("lattice links", 200_000_000, 18, "Use shorter sides or a smaller radius.")
MESA_CONNECTIONS = Limit(
    "connections between Mesa's cells", 80_000_000, 100, "Without model.grid, no cells are built."
)
CHAIN_AGENTS = Limit("agents in an exact chain", 1_000_000, 3_000)
PAIRS = Limit("pairs of players", 100_000_000, 20, "Use a shorter distance or a smaller graph.")
MOST_SNAPSHOT_STEPS = 1_000_000


def read_steps(steps: object) -> int:
    """Return a user's number of steps, checked to be whole, positive and within the limit."""
    with checks.prefix_errors("steps"):
        return STEPS.check(checks.whole(steps, 1))
