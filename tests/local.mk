include tests/unit/libre.mk
include tests/unit/common.mk
include tests/unit/daemon.mk
include tests/unit/ctl.mk
include tests/fuzz/local.mk
include tests/bench/local.mk

EXTRA_DIST += $(wildcard $(srcdir)/tests/lab/*.py $(srcdir)/tests/net/*.py $(srcdir)/tests/net/*.c)
