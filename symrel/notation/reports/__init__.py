"""Reports in every format. Build `blocks`, and write them with `formats`."""
