"""The node's topics: joint states and targets in, and reports out."""
