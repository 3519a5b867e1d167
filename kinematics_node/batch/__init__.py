"""Tables of poses in and out, and the executors that solve them."""
