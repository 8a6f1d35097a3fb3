include tests/sim/local.mk
include tests/unit/libre.mk
include tests/unit/store.mk
include tests/unit/common.mk
include tests/unit/daemon.mk
include tests/unit/ctl.mk
include tests/unit/ssh.mk
include tests/fuzz/local.mk
include tests/lab/local.mk
include tests/bench/local.mk

EXTRA_DIST += $(wildcard $(addprefix $(srcdir)/tests/,cli/*.py net/*.py net/*.c))
