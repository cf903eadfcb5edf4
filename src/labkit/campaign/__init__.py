"""Planning and checking runs, analysing many, and joining their results."""
