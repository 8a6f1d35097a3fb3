# scripts/bench builds these; nothing else does.
EXTRA_PROGRAMS += tests/bench/load
CLEANFILES += tests/bench/load

EXTRA_DIST += $(wildcard $(srcdir)/tests/bench/*.py)
