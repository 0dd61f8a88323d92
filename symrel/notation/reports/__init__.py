"""Reports in every format. Build `blocks`, and hand them to `report`, which writes them with `formats`."""
