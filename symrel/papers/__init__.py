"""One audit for each bundled paper."""
