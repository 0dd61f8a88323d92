"""Probability distributions: named families, a user's own formulas, and distributions made from others.

Start at `base.Distribution`, whose hooks a subclass overrides, and `family.Family`. Other packages reach
the hooks through `interface`. The methods of Distribution that need its own subclasses are supplied below.
"""

from symrel.distributions import averaged, base, bridges, custom, fuzzy_events, replacement

base.operations.update(
    from_cdf=custom.FromCdf,
    from_pdf=custom.FromPdf,
    from_hazard=custom.FromHazard,
    from_sympy=bridges.from_sympy,
    to_scipy=bridges.to_scipy,
    to_sympy=bridges.to_sympy,
    averaged=averaged.Averaged,
    cost_rate=replacement.cost_rate,
    best_age=replacement.best_age,
    event_probability=fuzzy_events.event_probability,
    event_expectation=fuzzy_events.event_expectation,
)
