noinst_LIBRARIES += ctl/libctl.a
ctl_libctl_a_SOURCES = \
	ctl/command.c ctl/command.h \
	ctl/genkey.c \
	ctl/pubkey.c

bin_PROGRAMS += ctl/retapctl
ctl_retapctl_SOURCES = ctl/main.c
ctl_retapctl_LDADD = ctl/libctl.a $(COMMON_LIBS) $(CTL_LIBS)
