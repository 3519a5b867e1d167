"""The way to the controller: sending trajectories, and watching that the arm follows them."""
