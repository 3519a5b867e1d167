"""Nodes in processes of their own, on loopback, for the demo, the tests and the benchmarks."""
