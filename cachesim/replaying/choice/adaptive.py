"""The search for an adaptive design: an array, a policy and a private share.

Each candidate must play all of the training part, so only a few of the combinations are tried. The search takes
turns: it finds the best rules for one array, the best array for those rules, and the best rule for that array.
"""

from collections.abc import Iterable
from fractions import Fraction
from itertools import product

from cachesim.progress import track
from cachesim.replaying.caches import PRIVATE_SHARES, Rule
from cachesim.replaying.choice.validation import FINALISTS, Finalist, Validation
from cachesim.replaying.designs import Adaptive
from cachesim.replaying.policies import POLICIES
from cachesim.schemes.scheme import Scheme

_RULES_FOR_EVERY_ARRAY = 2


def adaptive_finalists(shortlist: list[tuple[Scheme, Rule]], validation: Validation) -> list[Finalist]:
    """Count the shortlist exactly. The designs that are returned have played only the training part."""
    designs = (_trained(scheme, rule, validation) for scheme, rule in shortlist)
    return [Finalist(design, validation.count(design)) for design in designs]


def adaptive_shortlist(schemes: list[Scheme], validation: Validation) -> list[tuple[Scheme, Rule]]:
    """The few candidates that send least, by `Validation.estimate`."""
    rules = [Rule(policy, share) for share, policy in product(PRIVATE_SHARES, POLICIES)]
    schemes = validation.with_least_load(schemes)
    estimates: dict[tuple[Scheme, Rule], float] = {}

    def best_after(candidates: Iterable[tuple[Scheme, Rule]]) -> tuple[Scheme, Rule]:
        for candidate in candidates:
            if candidate not in estimates:
                estimates[candidate] = validation.estimate(_trained(*candidate, validation))
        advance(1)
        return min(estimates, key=estimates.__getitem__)

    with track("choosing a policy", 3, "step") as advance:
        middle = min(schemes, key=lambda scheme: abs(scheme.memory_ratio - Fraction(1, 2)))
        best_after(product([middle], rules))
        best_rules = sorted(rules, key=lambda rule: estimates[middle, rule])[:_RULES_FOR_EVERY_ARRAY]
        scheme, _ = best_after(product(schemes, best_rules))
        best_after(product([scheme], rules))
    return sorted(estimates, key=estimates.__getitem__)[:FINALISTS]


def _trained(scheme: Scheme, rule: Rule, validation: Validation) -> Adaptive:
    return Adaptive.played(scheme, rule, validation.caches, stop=validation.traffic.past)
