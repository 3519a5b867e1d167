"""What the controller was told, and what the arm does."""
