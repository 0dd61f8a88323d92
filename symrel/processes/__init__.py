"""Stochastic processes: Markov, interval Markov and semi-Markov models, profust reliability, standby, queues.

Start at `markov.chain`. Each model puts its questions to the linear system in `solvers`.
"""
