"""The players of the lesson on moving, after examples/migration.py.

`_lessons.py` loads this file by its path, as a user's file is loaded. Do not import it: a class
from a module of this package counts as machinery, and would be taken for the paper's player.
"""

from fort_mesa import rules


class Migrant(rules.ImitateBest, stages=("play_round", "find_best", "copy_best", "move")):
    """Copies its best neighbour, as all do at once, and then may move to an empty site beside it.

    The model follows Vainstein, Silva and Arenzon, J. Theor. Biol. 244, 722 (2007).

    Attributes:
        mobility: The probability that it tries a random adjacent site, in each step.
    """

    mobility = 0.1

    def move(self) -> None:
        if self.cell is not None and self.random.random() < self.mobility:
            cell = self.cell.neighborhood.select_random_cell()
            if cell.is_empty:
                self.cell = cell
