"""Jobs that time symrel beside its peers. Run them with `python -m benchmarks`."""
