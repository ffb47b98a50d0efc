"""Ready-made rules, each written as your own subclass of ``Player`` or ``Imitator`` would be."""

import math

from fort_mesa import Player
from fort_mesa._mesa import games

__all__ = [
    "AlwaysC",
    "AlwaysD",
    "BushMosteller",
    "DeathBirth",
    "Fermi",
    "Habit",
    "ImitateBest",
    "Imitator",
    "Informed",
    "MacyFlache",
    "MemoryOne",
    "Moran",
    "Pavlov",
    "Proportional",
    "QLearning",
    "Quantum",
]


class Pavlov(Player):
    """Repeats a move that earned one of the two highest payoffs, and otherwise switches.

    This is the form for any matrix in Fort and Viola, Phys. Rev. E 69, 036110 (2004).
    """

    @staticmethod
    def rule(
        own_move: bool, payoff: float, R: float, S: float, T: float, P: float, tolerance: float
    ) -> float:
        bar = payoff + tolerance
        higher_payoffs = (bar < R) + (bar < S) + (bar < T) + (bar < P)
        switches = higher_payoffs >= 2
        return float(own_move != switches)


class Informed(Player):
    """Switches move after a payoff below max(epsilon(mean c), mu).

    It estimates from the population's mean c instead of its own, as suggested in a footnote of
    Fort and Viola, Phys. Rev. E 69, 036110 (2004).
    """

    @staticmethod
    def rule(
        own_move: bool,
        payoff: float,
        R: float,
        S: float,
        T: float,
        P: float,
        tolerance: float,
        mean_c: float,
    ) -> float:
        estimate = R * mean_c**2 + (S + T) * mean_c * (1 - mean_c) + P * (1 - mean_c) ** 2
        did_badly = payoff < max(estimate, (R + S + T + P) / 4) - tolerance
        return float(own_move != did_badly)


class AlwaysC(Player):
    """Always cooperates: the "absolutely C" player of Fort and Viola (2004)."""

    initial_c = 1.0

    @staticmethod
    def rule() -> float:
        return 1.0


class AlwaysD(Player):
    """Always defects: the "absolutely D" player of Fort and Viola (2004)."""

    initial_c = 0.0

    @staticmethod
    def rule() -> float:
        return 0.0


class BushMosteller(Player):
    """Makes a move likelier after a payoff above mu, and less likely after one below.

    The Bush–Mosteller model in the form of Macy and Flache, PNAS 99, 7229 (2002), with the
    aspiration fixed at mu.

    Attributes:
        rate: The learning rate, from 0 to 1.
    """

    rate = 0.5

    @staticmethod
    def rule(
        c: float, own_move: bool, payoff: float, R: float, S: float, T: float, P: float, rate: float
    ) -> float:
        mu = (R + S + T + P) / 4
        reach = max(max(R, S, T, P) - mu, mu - min(R, S, T, P))
        stimulus = (payoff - mu) / reach if reach else 0.0
        target = float(own_move == (stimulus > 0))
        return c + rate * abs(stimulus) * (target - c)


class MemoryOne(Player):
    """Plays C with a probability that depends on the last game's two moves.

    These are the strategies of Nowak and Sigmund, Nature 364, 56 (1993). The defaults are their
    win-stay, lose-shift; 1, 0, 1, 0 is tit for tat.

    Attributes:
        p_cc: The probability of C after playing C against C.
        p_cd: After C against D.
        p_dc: After D against C.
        p_dd: After D against D.
    """

    p_cc = 1.0
    p_cd = 0.0
    p_dc = 0.0
    p_dd = 1.0

    @staticmethod
    def rule(
        own_move: bool, other_move: bool, p_cc: float, p_cd: float, p_dc: float, p_dd: float
    ) -> float:
        if own_move:
            return p_cc if other_move else p_cd
        return p_dc if other_move else p_dd


class MacyFlache(Player, compiled=True):
    """Learns as :class:`BushMosteller` does, with an aspiration that follows its payoffs.

    From Macy and Flache, PNAS 99, 7229 (2002).

    Attributes:
        rate: The learning rate, from 0 to 1.
        habituation: The share of the way that the aspiration moves toward each payoff.
        level: The aspiration.
    """

    rate = 0.5
    habituation = 0.0
    level = 2.0

    def aspiration(self) -> float:
        return self.level

    def update(self, own_move: bool, other_move: bool) -> None:
        game = self.payoff
        level = self.aspiration()
        received = game.received(own_move, other_move)
        reach = max(abs(each - level) for each in (game.R, game.S, game.T, game.P))
        stimulus = (received - level) / reach if reach else 0.0
        target = float(own_move == (stimulus > 0))
        self.c += self.rate * abs(stimulus) * (target - self.c)
        self.level += self.habituation * (received - self.level)


class QLearning(Player, compiled=True):
    """Keeps an estimate of each move's worth, and mostly plays the better one.

    The method of Watkins and Dayan, Machine Learning 8, 279 (1992), with a single state.

    Attributes:
        rate: The learning rate, from 0 to 1.
        discount: The weight of future games, from 0 to below 1.
        exploration: How often it tosses a coin instead.
        value_c: Its estimate for C.
        value_d: Its estimate for D.
    """

    rate = 0.1
    discount = 0.0
    exploration = 0.1
    value_c = 0.0
    value_d = 0.0

    def update(self, own_move: bool, other_move: bool) -> None:
        future = self.discount * max(self.value_c, self.value_d)
        worth = self.payoff.received(own_move, other_move) + future
        if own_move:
            self.value_c += self.rate * (worth - self.value_c)
        else:
            self.value_d += self.rate * (worth - self.value_d)
        greedy = 0.5 if self.value_c == self.value_d else float(self.value_c > self.value_d)
        self.c = (1 - self.exploration) * greedy + self.exploration / 2


class Habit(Player, compiled=True):
    """Replies to the last game, and leans toward the move that it has mostly played.

    Of the library's rules, it predicts people best. The log-odds of C are those for the last
    outcome, shifted by fading means of its own and its partners' moves. The defaults are a
    rounded fit to the data of Dal Bó and Fréchette, Am. Econ. Rev. 101, 411 (2011).

    Attributes:
        after_cc: The log-odds of C after playing C against C.
        after_cd: After C against D.
        after_dc: After D against C.
        after_dd: After D against D.
        habit: The weight of its own earlier moves.
        history: The weight of its partners' earlier moves.
        fading: The share of the way that the means move with each game.
    """

    after_cc = 2.9
    after_cd = -1.1
    after_dc = 0.0
    after_dd = -2.4
    habit = 4.3
    history = -2.2
    fading = 0.06
    _own = 0.0  # the fading mean of its own moves, from −1/2 for D to 1/2 for C
    _others = 0.0  # the same for its partners' moves

    def update(self, own_move: bool, other_move: bool) -> None:
        self._own += self.fading * (own_move - 0.5 - self._own)
        self._others += self.fading * (other_move - 0.5 - self._others)
        if own_move:
            odds = self.after_cc if other_move else self.after_cd
        else:
            odds = self.after_dc if other_move else self.after_dd
        odds += self.habit * self._own + self.history * self._others
        self.c = 1 / (1 + math.exp(-odds))


class Imitator(Player, compiled=True):
    """Plays every neighbour, and then takes the c of the role model that its subclass chooses.

    Override :meth:`choose_role_model`, and compare players there by :meth:`compared_payoff`.

    Attributes:
        synchronous: Whether all choose from the same state and then change at once. Otherwise
            they take turns, and each sees what the others have just done.
        copy_error: The probability of taking the opposite of the move that it was about to take
            or to keep.
        per_neighbor: Whether it compares the mean payoffs of a game, instead of totals.
        self_play: Whether the payoffs that it compares include a game against oneself.
    """

    synchronous = False
    copy_error = 0.0
    per_neighbor = False
    self_play = False
    _is_acting_in_secret = False
    _secret_c = 0.0

    def choose_role_model(self) -> Player | None:
        """Return the player whose c to take. Return None, or itself, to keep its own."""
        raise NotImplementedError

    def compared_payoff(self, player: Player) -> float:
        """Return a player's total payoff, with ``self_play`` and ``per_neighbor`` applied."""
        total = games.kept_total(player)  # its own, from the games that began its turn
        if math.isnan(total):
            total = player.total_payoff()
        if self.self_play:
            total += player.payoff.epsilon(player.c)
        return total / _games(player, self.self_play) if self.per_neighbor else total

    def step(self) -> None:
        if bool(self.synchronous) != self._is_acting_in_secret:
            raise ValueError(_SYNCHRONOUS_IS_FOR_ALL)
        games.keep_total(self, self.play_neighbors())
        role_model = self.choose_role_model()
        games.keep_total(self, math.nan)
        if role_model is not None:
            self.c = role_model.c
        if self._makes_copy_error():
            self.c = 1 - self.c

    def update(self, own_move: bool, other_move: bool) -> None:
        """Do nothing, so that a game that a player of another class opens leaves c alone."""

    def _makes_copy_error(self) -> bool:
        if self.copy_error == 0:
            return False
        if not 0 < self.copy_error <= 1:
            raise ValueError(f"copy_error must be between 0 and 1, not {self.copy_error}")
        return bool(self.random.random() < self.copy_error)

    # With `synchronous`, these three are the stages that take the place of `step`.

    def _wait(self) -> None:
        """Do nothing while `ImitateBest` plays, so that in a mixture all change c together."""

    def _step_in_secret(self) -> None:
        """Take a turn, and hide the new c from those who have yet to take theirs."""
        old_c = self.c
        self._is_acting_in_secret = True
        self.step()
        self._is_acting_in_secret = False
        self._secret_c = self.c
        self.c = old_c

    def _reveal_step(self) -> None:
        self.c = self._secret_c


_SYNCHRONOUS_IS_FOR_ALL = (
    "synchronous updates everyone at once, so it holds for a whole class and a whole run. Set it "
    "in the class or in agent_parameters, and in a model of your own call super().step()."
)


def _games(player: Player, self_play: bool) -> int:
    """Return the number of games that make up a player's total, or 1 if there are none."""
    return max(len(player.neighbors) + bool(self_play), 1)


class ImitateBest(Imitator, stages=("play_round", "find_best", "copy_best")):
    """Copies the neighbour with the best total, if that beats its own.

    D wins a tie between neighbours, and by default everyone updates at once. This is the rule of
    Nowak and May, Nature 359, 826 (1992).
    """

    synchronous = True
    round_total = 0.0
    best_c = 0.0

    def choose_role_model(self) -> Player | None:
        tie = self.payoff.tolerance
        best = max(self.neighbors, key=lambda o: self.compared_payoff(o) - tie * o.c, default=self)
        return best if self.compared_payoff(best) > self.compared_payoff(self) + tie else None

    def compared_payoff(self, player: Player) -> float:
        """Return the total that the player has kept for this step, if it has kept one."""
        if not isinstance(player, ImitateBest):  # it never plays against itself
            return player.total_payoff() / (_games(player, False) if self.per_neighbor else 1)
        if self.synchronous and player.synchronous:
            games_played = _games(player, player.self_play)
            return player.round_total / games_played if self.per_neighbor else player.round_total
        return super().compared_payoff(player)

    def play_round(self) -> None:
        """Play every neighbour, and keep the total for the others to compare with."""
        if not self.synchronous:
            raise ValueError(_SYNCHRONOUS_IS_FOR_ALL)
        self.round_total = self.play_neighbors(self.self_play)

    def find_best(self) -> None:
        """Note the c of the role model, or its own if it has none."""
        role_model = self.choose_role_model()
        self.best_c = self.c if role_model is None else role_model.c

    def copy_best(self) -> None:
        """Take the c that was noted, now that everyone has looked."""
        self.c = 1 - self.best_c if self._makes_copy_error() else self.best_c


class Fermi(Imitator):
    """Copies a random neighbour, the more likely the further that one's total is ahead.

    The chance is 1 / (1 + exp((own total − its total) / noise)), as in Szabó and Tőke,
    Phys. Rev. E 58, 69 (1998), who have ``self_play``.

    Attributes:
        noise: Their K, in the units of the payoffs. At 0 only a better total is copied, and an
            equal one half of the time.
    """

    noise = 0.1

    def choose_role_model(self) -> Player | None:
        if self.noise < 0:
            raise ValueError(f"noise must be 0 or more, not {self.noise}")
        other = self.choose_partner()
        if other is None or other.c == self.c:
            return None
        gap = self.compared_payoff(self) - self.compared_payoff(other)
        if abs(gap) <= self.payoff.tolerance:
            chance = 0.5
        elif abs(gap) > 700 * self.noise:  # exp would overflow
            chance = float(gap < 0)
        else:
            chance = 1 / (1 + math.exp(gap / self.noise))
        return other if self.random.random() < chance else None


class Proportional(Imitator):
    """Copies a random neighbour who did better, with a chance in proportion to its lead.

    The chance is (its total − own total) / (k × D), as in Santos and Pacheco, Phys. Rev. Lett. 95,
    098104 (2005). Here k is the larger of their numbers of games, or 1 with ``per_neighbor``, and
    D is the largest payoff of their matrices minus the smallest.
    """

    def choose_role_model(self) -> Player | None:
        other = self.choose_partner()
        if other is None or other.c == self.c:
            return None
        lead = self.compared_payoff(other) - self.compared_payoff(self)
        if lead <= self.payoff.tolerance:
            return None
        own = self.payoff
        its = other.payoff
        largest = max(own.R, own.S, own.T, own.P, its.R, its.S, its.T, its.P)
        smallest = min(own.R, own.S, own.T, own.P, its.R, its.S, its.T, its.P)
        sure_lead = largest - smallest
        if not self.per_neighbor:
            sure_lead *= max(_games(self, self.self_play), _games(other, self.self_play))
        chance = lead / sure_lead if lead < sure_lead else 1.0
        return other if self.random.random() < chance else None


class DeathBirth(Imitator):
    """Is replaced by the child of a neighbour, chosen in proportion to its fitness.

    Fitness is 1 − selection + selection × total payoff, as in Ohtsuki, Hauert, Lieberman and
    Nowak, Nature 441, 502 (2006).

    Attributes:
        selection: Their w, from 0 to 1.
    """

    selection = 0.1

    def choose_role_model(self) -> Player | None:
        if not self.neighbors:
            return None
        weights = [_fitness(self.compared_payoff(each), self.selection) for each in self.neighbors]
        parent: Player = self.random.choices(self.neighbors, weights)[0]
        return parent


class Moran(Player, compiled=True):
    """Is replaced by the child of a neighbour or itself, chosen in proportion to its fitness.

    Fitness is 1 − selection + selection × mean payoff, as in Nowak, Sasaki, Taylor and Fudenberg,
    Nature 428, 646 (2004). Well mixed, a turn looks at everyone, so a step's time grows as N².

    Attributes:
        selection: Their w, from 0 to 1.
        mutation: The probability that the child plays the other move.
    """

    selection = 0.1
    mutation = 0.0

    def step(self) -> None:
        if not 0 <= self.mutation <= 1:
            raise ValueError(f"mutation must be between 0 and 1, not {self.mutation}")
        self.play_neighbors()
        parents = [self, *self.neighbors]
        weights = [
            _fitness(each.total_payoff() / max(len(each.neighbors), 1), self.selection)
            for each in parents
        ]
        c = self.random.choices(parents, weights)[0].c
        self.c = 1 - c if self.random.random() < self.mutation else c

    def update(self, own_move: bool, other_move: bool) -> None:
        """Do nothing, so that a game that a player of another class opens leaves c alone."""


class Quantum(Player, compiled=True):
    """Plays a superposition of C and D, which is entangled with its partner's and then measured.

    c is the squared amplitude of C, and is updated by the paper's rule. Fort and Viola (2004)
    only suggest such players. The game is that of Eisert, Wilkens and Lewenstein, Phys. Rev.
    Lett. 83, 3077 (1999). A game with another class is not entangled.

    Attributes:
        entanglement: Their γ, from 0 to π/2. Two players use the smaller of theirs.
        phase: Their φ. At 0 the player is classical.
    """

    entanglement = math.pi / 2
    phase = math.pi / 2
    _measured = ""  # its move, from when its partner's is measured until it is asked

    def choose_move(self) -> bool:
        other = self.partner
        move = self._measured
        self._measured = ""
        if move:
            return move == "C"
        if not isinstance(other, Quantum):
            return super().choose_move()
        outcome: int = self.random.choices(range(4), self._chances(other))[0]
        other._measured = "D" if outcome % 2 else "C"
        return outcome < 2

    def _chances(self, other: "Quantum") -> list[float]:
        """Return the probabilities that the two moves are measured as CC, CD, DC and DD."""
        gamma = min(self.entanglement, other.entanglement)
        if not 0 <= gamma <= math.pi / 2 + 0.005:  # 1.571 is near enough
            raise ValueError(f"entanglement must be from 0 to π/2, not {gamma}")
        sin = math.sin(gamma)
        cos = math.cos(gamma)
        own = self.phase
        its = other.phase
        # The amplitudes that the four outcomes would have without entanglement.
        cc = math.sqrt(self.c * other.c)
        cd = math.sqrt(self.c * (1 - other.c))
        dc = math.sqrt((1 - self.c) * other.c)
        dd = math.sqrt((1 - self.c) * (1 - other.c))
        return [
            _chance(cc * math.cos(own + its), cc * math.sin(own + its) * cos),
            _chance(cd * math.cos(own) - dc * math.sin(its) * sin, cd * math.sin(own) * cos),
            _chance(dc * math.cos(its) - cd * math.sin(own) * sin, dc * math.sin(its) * cos),
            _chance(dd + cc * math.sin(own + its) * sin, 0.0),
        ]


def _chance(real: float, imaginary: float) -> float:
    """Return the probability that belongs to a complex amplitude."""
    squared = real * real + imaginary * imaginary
    # sin(π) is 1e-16 as a float, which must not count as a chance.
    return squared if squared > 1e-24 else 0.0


def _fitness(payoff: float, selection: float) -> float:
    """Return 1 − selection + selection × payoff, which must not be negative."""
    fitness = 1 - selection + selection * payoff
    if fitness < 0:
        raise ValueError(f"selection={selection} gives a negative fitness to the payoff {payoff}")
    return fitness
