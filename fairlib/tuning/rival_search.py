"""Search a rival's own free parameters, as our own policies' are searched."""

from itertools import product
from typing import Any

import numpy as np

from fairlib.policies.catalogue import Rival
from fairlib.policies.parts.method import NAMED, Numbers
from fairlib.policies.rival_lines import pool_numbers
from fairlib.tables import Floats
from fairlib.team import Team
from fairlib.tuning.evolution import slowness

FACTOR_STEP = 0.7  # of a factor's logarithm, for a step of 1 in the vector


class RivalFamily:
    """A rule with its choices made, as a map from a vector. The vector 0 is its default."""

    def __init__(self, team: Team, name: str, choices: dict[str, Any]) -> None:
        self.team, self.name, self.choices = team, name, choices
        kinds = NAMED[name].parameters
        self.kinds = {key: kind for key, kind in kinds.items() if isinstance(kind, Numbers)}
        self.terms = {key: _terms(team, kind.by) for key, kind in self.kinds.items()}
        self.size = sum(map(len, self.terms.values()))

    def policy(self, vector: Floats) -> Rival:
        """Return the rule, with its numbers rounded for reading."""
        parameters, used = {}, 0
        for key, kind in self.kinds.items():
            terms = self.terms[key]
            values = np.tensordot(vector[used : used + len(terms)], terms, 1)
            used += len(terms)
            if kind.positive:
                values = np.exp(np.clip(FACTOR_STEP * values, -12, 12))
            rounded = np.vectorize(lambda value: float(f"{value:.3g}"))(values)
            if kind.by == "pair":
                parameters[key] = self.team.table(rounded).where(self.team.qualified)
            else:
                labels = self.team.workers if kind.by == "worker" else self.team.types
                parameters[key] = dict(zip(labels, rounded.tolist(), strict=True))
        return Rival(self.name, **self.choices, **parameters)


def families_of(team: Team, name: str) -> dict[str, RivalFamily]:
    """Return a family for each way to make a rule's choices, under a label for its check."""
    options = {key: kind for key, kind in NAMED[name].parameters.items() if type(kind) is tuple}
    families = {}
    for way in product(*options.values()):
        label = ", ".join(["Untuned", *map(str, way)])
        families[label] = RivalFamily(team, name, dict(zip(options, way, strict=True)))
    return families


def _terms(team: Team, by: str) -> Floats:
    """Return the directions of search: one for slowness, and one for each type, pool or pair."""
    slow = slowness(team)
    pool = pool_numbers(team)
    pools, types = np.eye(pool.max() + 1)[:, pool], np.eye(len(team.types))
    if by == "type":
        length = np.log(np.nanmean(team.means, axis=0))
        return np.vstack([length - length.mean(), types])
    if by == "worker":
        usual = slow.sum(axis=1) / team.qualified.sum(axis=1).clip(1)
        return np.vstack([usual - usual.mean(), pools])
    pairs = [np.outer(members, of_type) * team.qualified for members in pools for of_type in types]
    return np.array([2 * slow, 1.0 * team.qualified, *(pair for pair in pairs if pair.any())])
