"""Probability distributions: named families, a user's own formulas, and distributions made from others.

Start at `base.Distribution`, which extends `moments` and `measures`, and at `family.Family`. Other packages
reach a distribution's hooks through `interface`, and its point masses through `atoms`. The methods of
Distribution that need its own subclasses are supplied below.
"""

from symrel.distributions import (
    averaged,
    base,
    bridges,
    combination,
    custom,
    fuzzy_events,
    order_statistics,
    products,
    renewal,
    replacement,
    transformation,
    truncation,
    unknown,
)

base.operations.update(
    from_cdf=custom.FromCdf,
    from_pdf=custom.FromPdf,
    from_hazard=custom.FromHazard,
    from_sympy=bridges.from_sympy,
    to_scipy=bridges.to_scipy,
    to_sympy=bridges.to_sympy,
    unknown=unknown.UnknownDistribution,
    averaged=averaged.Averaged,
    truncated=truncation.Truncated,
    transformed=transformation.transformed,
    order_statistic=order_statistics.OrderStatistic,
    sum=combination.sum_of,
    product=products.product_of,
    renewal=renewal.renewal_measure,
    cost_rate=replacement.cost_rate,
    best_age=replacement.best_age,
    event_probability=fuzzy_events.event_probability,
    event_expectation=fuzzy_events.event_expectation,
)
