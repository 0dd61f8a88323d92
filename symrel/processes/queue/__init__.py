"""Queues in the steady state. Start at `model`; `birth_death` and `general_service` solve them."""

from symrel.processes.queue.model import Queue

__all__ = ["Queue"]
