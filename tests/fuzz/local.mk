# Every tests/fuzz/fuzz_NAME.c is a libFuzzer target, linked with all of the static libraries.
FUZZ_C = $(wildcard $(srcdir)/tests/fuzz/fuzz_*.c)
FUZZ_H = $(wildcard $(srcdir)/tests/fuzz/*.h)
FUZZ_SIM = $(srcdir)/tests/sim/chance.c $(srcdir)/tests/sim/device.c $(srcdir)/tests/sim/packet.c
FUZZ_TARGETS = $(FUZZ_C:$(srcdir)/%.c=%)

EXTRA_DIST += $(FUZZ_C) $(FUZZ_H) $(wildcard $(srcdir)/tests/fuzz/corpus)
CLEANFILES += $(FUZZ_TARGETS)

if FUZZERS
# The daemon has a disk of its own, so the other fuzzers must not link this one.
FUZZ_DISK = $(srcdir)/tests/sim/ramdisk.c
tests/fuzz/fuzz_segment: FUZZ_OWN = $(FUZZ_DISK)
tests/fuzz/fuzz_segment: $(FUZZ_DISK)

# retap-ssh has a channel and a route of its own too.
FUZZ_ARCHIVES = $(filter-out ssh/%,$(noinst_LIBRARIES))
tests/fuzz/fuzz_ssh: FUZZ_ARCHIVES = $(filter-out daemon/% ctl/%,$(noinst_LIBRARIES))

all-local: $(FUZZ_TARGETS)

tests/fuzz/fuzz_%: tests/fuzz/fuzz_%.c $(FUZZ_H) $(FUZZ_SIM) $(noinst_LIBRARIES)
	@$(MKDIR_P) $(@D)
	$(AM_V_CCLD)$(COMPILE) -Wno-missing-prototypes -fsanitize=fuzzer $(AM_LDFLAGS) $(LDFLAGS) \
		-o $@ $< $(FUZZ_SIM) $(FUZZ_OWN) \
		-Wl,--start-group $(FUZZ_ARCHIVES) -Wl,--end-group \
		$(COMMON_LIBS) $(DAEMON_LIBS) $(CTL_LIBS) $(SYSTEMD_LIBS)
endif
