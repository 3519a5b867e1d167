"""The search for a free path in joint space, and its shortening."""
