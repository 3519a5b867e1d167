"""The obstacles that the node knows of, and what it does when they change."""
