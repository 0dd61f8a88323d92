"""Taylor models (Makino and Berz). `models` is their arithmetic; start at `expansion`."""
