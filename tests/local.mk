include tests/unit/libre.mk
include tests/unit/common.mk
include tests/unit/daemon.mk
include tests/unit/ctl.mk
include tests/fuzz/local.mk
