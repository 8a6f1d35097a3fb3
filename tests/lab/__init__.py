"""Hosts in network namespaces, for the tests, the demo and the benchmarks."""
