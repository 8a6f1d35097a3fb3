AM_CPPFLAGS = -I$(top_srcdir) -D_GNU_SOURCE $(FORTIFY) \
	-DSYSCONFDIR='"$(sysconfdir)"' -DDOCDIR='"$(docdir)"' \
	$(LIBRE_CFLAGS) $(JANSSON_CFLAGS) $(MNL_CFLAGS) $(DAEMON_CFLAGS) $(CTL_CFLAGS) \
	$(SYSTEMD_CFLAGS) $(CMOCKA_CFLAGS)
AM_CFLAGS = -std=c11 -Wall -Wextra -Wconversion -Wshadow -Wformat=2 -Wstrict-prototypes \
	-Wmissing-prototypes $(WERROR) -pthread -fPIE -fstack-protector-strong -fstack-clash-protection
AM_LDFLAGS = -pie -Wl,-z,relro,-z,now -Wl,--as-needed
ARFLAGS = cr

bin_PROGRAMS =
sbin_PROGRAMS =
check_PROGRAMS =
noinst_PROGRAMS =
noinst_LIBRARIES =
EXTRA_PROGRAMS =
CLEANFILES =
EXTRA_DIST = LICENSE .clang-format .clang-tidy setup.cfg scripts tests/net/releases \
	$(wildcard $(srcdir)/*.md $(srcdir)/docs)
TESTS = $(check_PROGRAMS)
doc_DATA = docs/recipes.md

include libre/local.mk
include common/local.mk
include daemon/local.mk
include ctl/local.mk
include ssh/local.mk
include man/local.mk
include systemd/local.mk
include tests/local.mk
