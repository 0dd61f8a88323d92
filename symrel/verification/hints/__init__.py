"""The small edits that make a refuted formula true. Start at `diagnosis`."""
