"""The benchmarks behind scripts/bench, a module for each group."""
