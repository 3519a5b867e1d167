"""The node's services and its action."""
