# scripts/bench builds these; nothing else does.
EXTRA_PROGRAMS += tests/bench/load
CLEANFILES += tests/bench/load

EXTRA_PROGRAMS += tests/bench/backup
CLEANFILES += tests/bench/backup

EXTRA_PROGRAMS += tests/bench/codec
CLEANFILES += tests/bench/codec
tests_bench_codec_LDADD = $(RE_LIBS)

EXTRA_PROGRAMS += tests/bench/store_index
CLEANFILES += tests/bench/store_index
tests_bench_store_index_LDADD = $(RE_LIBS)

EXTRA_DIST += $(wildcard $(srcdir)/tests/bench/*.py)
