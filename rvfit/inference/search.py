"""Which planets there are: a beam search that adds, revisits and prunes them."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from rvfit._errors import Notice
from rvfit.inference.leaps import alike, leaps
from rvfit.inference.moves import Moves
from rvfit.inference.plan import Plan
from rvfit.inference.proposals import propose, same_peak
from rvfit.inference.retuning import retuned
from rvfit.inference.significance import Significance, judge
from rvfit.inference.solver import GLANCE, THOROUGH, Solution

_WIDTH = 3
_CLOSE = 6.0  # in ln L: a hypothesis this near the best stays in the beam
_SPARE = 3  # points beyond the free parameters
_HOPELESS = 8.0  # in ln L below its price: revisiting the other planets will not save a candidate
_MASKING = 0.25
_AHEAD = 2
_PROVEN = 1e-20
_LEAP = 3
_ROUND_SHARE = 0.7  # of what eccentric orbits gain, sinusoids may gain only this much
_MANY_NIGHTS = 120  # with more, a planet stands out even beside its equals
_ROUNDS = 2
_SURE, _UNLIKELY = 0.3, 10.0  # times the false-alarm limit: no refinement crosses it from there
_FOUND = "The planet that was sought is found."
NO_ROOM = "There are too few points to fit another planet."
NO_SEARCH = "The number of planets was given, so none was sought beyond them."
AT_LIMIT = "The search reached its limit"

Progress = Callable[[str], None]


@dataclass(frozen=True)
class Outcome:
    """`solution` is under the noise that planets are judged by. An empty `stop_reason` means that it is full.

    `refused` is the period and false-alarm probability of any signal that the reason names.
    """

    solution: Solution
    verdicts: list[Significance]
    stop_reason: str
    refused: tuple[float, float] | None = None

    def doubts(self, limit: float) -> Iterator[Notice]:
        solver = self.solution.solver
        if solver.trend:
            yield Notice(
                "trend",
                f"The velocities have a {'curved' if solver.trend == 2 else 'linear'} trend, which is fitted. "
                f"It may be a companion whose orbit is longer than the {solver.data.baseline:.0f} d of data, "
                "a magnetic cycle, or a drift.",
            )
        is_modelled = solver.model.likelihood._is_dear
        how = "more than this noise allows" if is_modelled else "as spots and drifts make them"
        way = (
            "Go by that, the higher."
            if is_modelled
            else "Try --noise matern32, or rotation for a spotted star."
        )
        for name, verdict in zip(solver.names, self.verdicts, strict=False):
            if verdict.fap < 0.05 and verdict.correlated_fap > max(limit, 10 * verdict.fap):
                yield Notice(
                    "correlated_noise",
                    f"The residuals are correlated from night to night, {how}. Allowing for that, the false-alarm "
                    f"probability of {name} would be {verdict.correlated_fap:.1g}. {way}",
                )


def search(start: Solution, plan: Plan, progress: Progress) -> Outcome:
    """Add planets to `start`: up to `plan.least` whatever their significance, and then those that are real."""
    searcher = _Search(start, plan, progress)
    return searcher.beside_noise() if start.objective.evaluator.likelihood._is_dear else searcher.run()


def search_in_turn(start: Solution, plan: Plan, progress: Progress) -> Outcome:
    """`search` for a model whose refits are dear: drop what is not real, then add the best peak while it is."""
    return _Search(start, plan, progress).in_turn()


def search_for(start: Solution, plan: Plan, is_sought: Callable[[Solution], bool]) -> Solution:
    """`search` for one who asks only whether it finds a certain planet. It stops once that is beyond doubt."""
    searcher = _Search(start, plan, lambda _: None)
    searcher.is_sought = is_sought
    return (
        searcher.beside_noise() if start.objective.evaluator.likelihood._is_dear else searcher.run()
    ).solution


class _Search:
    is_sought: Callable[[Solution], bool] | None = None

    def __init__(self, start: Solution, plan: Plan, progress: Progress) -> None:
        self.solver, self.plan, self.progress = start.solver, plan, progress
        self.moves = Moves(start.solver, plan.given, trends=plan.trends)
        self.start = start.solver.judging().adopt(start)
        self._trials: dict[tuple[bytes, int], tuple[Significance, Solution]] = {}
        self._proven: list[float] = []
        self._refused: dict[str, tuple[float, float]] = {}

    def run(self) -> Outcome:
        accepted, reason = self._climb(self.moves.best(self.moves.with_trends(self.start)))
        for _ in range(_ROUNDS):
            if reason == _FOUND or (other := self._leap(accepted)) is None:
                break
            accepted, reason = self._climb(other)
        return self._weighed(accepted, reason)

    def in_turn(self) -> Outcome:
        moves, plan = self.moves, self.plan
        accepted, reason = self._prune(self.start, self.start)[0], ""
        while (count := len(accepted.planets)) < len(plan.names) and not reason:
            if not self._has_room(accepted):
                reason = NO_ROOM
                continue
            self.progress(f"Looking for planet {plan.names[count]}")
            start = propose(accepted, count, eccentric=False)[0].starts[-1]
            child = accepted.with_orbit(count, start, GLANCE)
            if moves.worth(child) == -np.inf:
                reason = (
                    f"The best remaining signal, at {start[0]:.5g} d, cannot be a further planet: it would meet "
                    "another within the span of the data. `rvfit periodogram` shows how strong it is."
                )
            elif count >= plan.least and (verdict := judge(accepted, child, [count])).objection(plan.max_fap):
                reason = self._refusal(float(child.orbits[-1, 0]), verdict)
            else:
                accepted = child
        return self._weighed(accepted, reason)

    def beside_noise(self) -> Outcome:
        """Correlated noise and a planet can each pass for the other, so every hypothesis gets its own best noise."""
        moves, plan, reason = self.moves, self.plan, ""

        def best_trend(solution: Solution) -> Solution:
            return moves.best(
                [
                    solution,
                    *(one.refitted(one.point.values, THOROUGH) for one in moves.with_trends(solution)[1:]),
                ]
            )

        accepted = best_trend(
            retuned(self.start) if self.start.solver.data is not self.solver.data else self.start
        )
        while (count := len(accepted.planets)) < len(plan.names):
            if not self._has_room(accepted):
                reason = NO_ROOM
                break
            self.progress(f"Looking for planet {plan.names[count]}")
            child = moves.best(map(retuned, moves.grow_beside_noise(accepted)))
            if count >= plan.least:
                # The planet's own period may show the noise a better maximum without it.
                verdict = judge(accepted, child, [count])
                verdict = verdict if verdict.objection(plan.max_fap) else self._trial(child, count)[0]
                if verdict.objection(plan.max_fap) or moves.worth(child) == -np.inf:
                    reason = self._refusal(float(child.orbits[-1, 0]), verdict)
                    break
            accepted = best_trend(child)
        return self._weighed(self._prune(accepted, accepted)[0], reason)

    def _weighed(self, accepted: Solution, reason: str) -> Outcome:
        if self.is_sought:
            return Outcome(accepted, [], reason)
        self.progress("Weighing each planet")
        # A long orbit that was given must beat a trend, as one that was found has.
        self.moves.trends |= self.plan.rival_trends and not accepted.objective.evaluator.system
        verdicts = [self._trial(accepted, k)[0] for k in range(len(accepted.planets))]
        return Outcome(accepted, verdicts, reason, self._refused.get(reason))

    def _climb(self, accepted: Solution) -> tuple[Solution, str]:
        """Add planets one by one. Gives the last hypothesis that was accepted, and why no later one was."""
        moves, plan = self.moves, self.plan
        beam, reason = [accepted], ""
        ahead = 0  # planets in the beam that have not been accepted, in the hope that the next will help them
        for _ in range(2 * len(plan.names) + _AHEAD):
            parent, count = beam[0], len(beam[0].planets)
            if count == len(plan.names):
                return accepted, reason
            if not self._has_room(parent):
                return accepted, reason or NO_ROOM
            self.progress(f"Looking for planet {plan.names[count]}")
            children = self._children(beam, thorough=not ahead)
            hides = not ahead and _may_hide_another(parent, children[0])
            if not ahead and (answer := self._answer(parent, children)) is not None and (answer or not hides):
                return (children[0], _FOUND) if answer else (accepted, "")
            if (
                count >= plan.least
                and not hides
                and moves.worth(children[0]) < moves.worth(parent) - _HOPELESS
            ):
                verdict = judge(parent, children[0], [count])
                if verdict.objection(plan.max_fap):
                    return accepted, reason or self._refusal(float(children[0].orbits[-1, 0]), verdict)
            beam = self._distinct([moves.refine(children[0]), *children])
            pruned, refusal = self._prune(beam[0], accepted)
            if count < plan.least or self._improves(pruned, accepted):
                accepted, reason, ahead = pruned, "", 0
                beam = beam if pruned is beam[0] else [pruned]
                continue
            verdict = self._trial(beam[0], count)[0]
            reason = reason or refusal or self._refusal(float(beam[0].orbits[-1, 0]), verdict)
            ahead += 1
            # Planets that are not fitted yet pass for noise, and for correlated noise.
            if ahead > _AHEAD or not (hides or verdict.fap < 10 * plan.max_fap):
                return accepted, reason
        return (
            accepted,
            reason or "The search kept exchanging one hypothesis for another, and stopped at the best.",
        )

    def _answer(self, parent: Solution, children: list[Solution]) -> bool | None:
        """Whether the best child will be accepted as the planet that is sought; None if it must be refined to say."""
        if not self.is_sought:
            return None
        (best, *others), limit = self._distinct(children), self.plan.max_fap
        verdict, is_it = judge(parent, best, [len(parent.planets)]), self.is_sought(best)
        if verdict.fap > _UNLIKELY * limit:
            return False
        is_plain = not others and best.orbits[-1, 0] < self.moves.baseline / 3
        return True if is_it and is_plain and not verdict.objection(_SURE * limit) else None

    def _leap(self, accepted: Solution) -> Solution | None:
        """A better hypothesis that differs in several planets at once, if there is one."""
        moves, plan, count = self.moves, self.plan, len(accepted.planets)
        if plan.given == len(plan.names):
            return None
        self.progress("Trying several planets at once")
        loose = [k for k in range(plan.given, count) if not moves.is_settled(accepted, k)][-_LEAP:]
        bases = [accepted] * (_is_unexplained(accepted) and len(accepted.solver.data._nights) < _MANY_NIGHTS)
        bases += [accepted.solver.adopt(accepted, np.delete(accepted.orbits, loose, axis=0))] if loose else []
        options = []
        for base in bases:
            most = min(_LEAP, len(plan.names) - len(base.planets))
            room = sum(self._has_room(base, more) for more in range(1, most + 1))
            if depths := range(max(2, plan.least - len(base.planets)), room + 1):
                needed = _ROUND_SHARE * (moves.worth(accepted) - moves.worth(base)) - _HOPELESS
                options += leaps(base, depths, needed)
        fresh = [one for one in options if not alike(one.orbits[:, 0], accepted.orbits[:, 0], moves.baseline)]
        best = max(fresh, key=moves.worth, default=None)
        if best is None or moves.worth(best) < moves.worth(accepted) - _HOPELESS:
            return None
        pruned = self._prune(moves.refine(best), accepted)[0]
        better = moves.worth(pruned) > moves.worth(accepted) - _CLOSE / 2 and self._improves(pruned, accepted)
        return pruned if better else None

    def _has_room(self, solution: Solution, more: int = 1) -> bool:
        count = len(solution.planets) + more - 1
        free = len(self.solver.objective(count + 1).model.free) + solution.solver.trend
        return count < self.plan.least or (
            free + _SPARE <= len(self.solver.data) and self.solver.data.baseline > 0
        )

    def _children(self, beam: list[Solution], *, thorough: bool) -> list[Solution]:
        """Hypotheses with one more planet, best first."""
        moves, lead = self.moves, beam[0]
        children = moves.grow(lead, eccentric=True)
        if self.is_sought:  # a steeper trend can only take a planet away, so a refusal needs no second look
            answer = self._answer(lead, ranked := sorted(children, key=moves.worth, reverse=True))
            if answer or (answer is False and not lead.solver.trend):
                return ranked
        # A planet can hide behind a slope that is not yet significant, or be what a trend stands for.
        for other in moves.with_trends(lead)[1:] if thorough else []:
            if self._has_room(other) and (
                other.solver.trend < lead.solver.trend or moves.worth(other) > moves.worth(lead) - 4
            ):
                children += moves.grow(other, eccentric=False)
        for rival in beam[1:]:
            if self._has_room(rival):
                children += moves.grow(rival, eccentric=False)
        return sorted(children, key=moves.worth, reverse=True)

    def _distinct(self, ranked: list[Solution]) -> list[Solution]:
        moves = self.moves
        kept: list[Solution] = []
        for child in ranked:
            close = not kept or moves.worth(child) > moves.worth(kept[0]) - _CLOSE
            if (
                close
                and len(kept) < _WIDTH
                and not any(alike(child.orbits[:, 0], other.orbits[:, 0], moves.baseline) for other in kept)
            ):
                kept.append(child)
        return kept

    def _trial(self, solution: Solution, k: int) -> tuple[Significance, Solution]:
        """The significance of planet `k`, and the best solution without it."""
        key = solution.point.values.tobytes(), k
        if key not in self._trials:
            null = self.moves.drop(solution, k)
            self._trials[key] = judge(null, solution, [k]), null
            if self._trials[key][0].fap < _PROVEN and self.moves.is_settled(solution, k):
                self._proven.append(float(solution.orbits[k, 0]))
        return self._trials[key]

    def _is_proven(self, solution: Solution, k: int) -> bool:
        """Whether planet `k` has passed so well that no later planet could make it needless."""
        return any(
            same_peak(period, solution.orbits[k, 0], 4 * self.moves.baseline) for period in self._proven
        )

    def _prune(self, solution: Solution, accepted: Solution) -> tuple[Solution, str]:
        """Drop planets, the latest first, until none is objected to. Also says why the first one went."""
        moves, limit, reason = self.moves, self.plan.max_fap, ""
        while places := range(len(solution.planets) - 1, self.plan.least - 1, -1):
            suspects = (k for k in places if not self._is_proven(solution, k))
            k = next((k for k in suspects if self._trial(solution, k)[0].objection(limit)), None)
            if k is None and moves.worth(solution) > -np.inf:
                break
            verdict, null = self._trial(solution, k := places[0] if k is None else k)
            reason = reason or self._refusal(float(solution.orbits[k, 0]), verdict)
            solution = moves.best(moves.with_trends(null))
            if alike(solution.orbits[:, 0], accepted.orbits[:, 0], moves.baseline) and not self._improves(
                solution, accepted
            ):
                return accepted, reason
        return solution, reason

    def _improves(self, solution: Solution, accepted: Solution) -> bool:
        before, after = len(accepted.planets), len(solution.planets)
        if after <= before:
            return self.moves.worth(solution) > self.moves.worth(accepted) + 1
        if after == before + 1:
            return solution.score > accepted.score
        weakest = sorted(range(after), key=lambda k: -self._trial(solution, k)[0].fap)[: after - before]
        return judge(accepted, solution, weakest).fap < self.plan.max_fap

    def _refusal(self, period: float, verdict: Significance) -> str:
        why = verdict.objection(self.plan.max_fap) or "only rearranges the other planets"
        reason = f"The best remaining signal, at {period:.5g} d, {why} (false-alarm probability {verdict.fap:.2g})."
        self._refused[reason] = period, verdict.fap
        return reason


def _may_hide_another(parent: Solution, child: Solution) -> bool:
    """Planets of like size hide each other: each takes a large share of the scatter, and leaves plenty."""
    data = child.solver.data
    share = -math.expm1(-2 * max(child.log_likelihood - parent.log_likelihood, 0) / len(data._nights))
    return share > _MASKING and _is_unexplained(child)


def _is_unexplained(solution: Solution) -> bool:
    """Whether the scatter is well above the quoted errors, so that planets could be hiding in it."""
    return float(np.sum((solution.point.residuals / solution.solver.data.rv_err) ** 2)) > 1.5 * solution.dof
