"""The search for a free path in joint space, its shortening and its smoothing."""
