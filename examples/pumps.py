"""Draw the README's picture: a repairable pair of pumps. Run it with the name of the file to write."""

import sys

import matplotlib.pyplot as plt

import symrel as sr

lam, mu = sr.symbols("lambda mu")
pumps = sr.MarkovChain({(2, 1): 2 * lam, (1, 0): lam, (1, 2): mu}, initial=2)
life = pumps.time_to_failure(up=[2, 1])


if __name__ == "__main__":
    figure, (left, right) = plt.subplots(1, 2, figsize=(8.4, 2.4), layout="constrained")
    sr.plotting.chain(pumps, up=[2, 1], ax=left)
    sr.plotting.measure(life.reliability, (0, 3000), {lam: (0.008, 0.012), mu: 0.2}, ax=right)
    right.set_title(r"$0.008 \leq \lambda \leq 0.012$, $\mu = 0.2$", fontsize=10)
    figure.savefig(sys.argv[1], dpi=100)
