# Built with the daemon, so that every build that a lab can use has it.
noinst_PROGRAMS += tests/lab/line

EXTRA_DIST += $(wildcard $(srcdir)/tests/lab/*.py)
