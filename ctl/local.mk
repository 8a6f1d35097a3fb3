noinst_LIBRARIES += ctl/libctl.a
ctl_libctl_a_SOURCES = \
	ctl/add_peer.c \
	ctl/client.c ctl/client.h \
	ctl/command.c ctl/command.h \
	ctl/diagnosis.c ctl/diagnosis.h \
	ctl/diagnosis_reach.c \
	ctl/diagnosis_savings.c \
	ctl/diagnosis_site.c \
	ctl/diagnosis_store.c \
	ctl/diagnosis_traffic.c \
	ctl/diagnosis_way.c \
	ctl/discovery.c ctl/discovery.h \
	ctl/edit.c ctl/edit.h \
	ctl/file.c ctl/file.h \
	ctl/flush.c \
	ctl/genkey.c \
	ctl/human.c ctl/human.h \
	ctl/init.c \
	ctl/init_text.c ctl/init_text.h \
	ctl/invitation.c ctl/invitation.h \
	ctl/metrics.c \
	ctl/ports.c ctl/ports.h \
	ctl/pubkey.c \
	ctl/reload.c \
	ctl/remove_peer.c \
	ctl/section.c \
	ctl/stats.c \
	ctl/stats_history.c ctl/stats_history.h \
	ctl/stats_line.c ctl/stats_line.h \
	ctl/stats_site.c ctl/stats_site.h \
	ctl/stats_store.c ctl/stats_store.h \
	ctl/stats_view.c ctl/stats_view.h \
	ctl/stats_way.c ctl/stats_way.h \
	ctl/store_choice.c ctl/store_choice.h \
	ctl/terminal.c ctl/terminal.h \
	ctl/top.c \
	ctl/top_labels.c ctl/top_labels.h \
	ctl/top_rates.c ctl/top_rates.h \
	ctl/top_view.c ctl/top_view.h
include ctl/analyze/local.mk

bin_PROGRAMS += ctl/retapctl
ctl_retapctl_SOURCES = ctl/main.c
ctl_retapctl_LDADD = ctl/libctl.a $(COMMON_LIBS) $(CTL_LIBS)

bashcompletiondir = $(datadir)/bash-completion/completions
dist_bashcompletion_DATA = ctl/completions/retapctl ctl/completions/retapd
zshcompletiondir = $(datadir)/zsh/site-functions
dist_zshcompletion_DATA = ctl/completions/_retapctl ctl/completions/_retapd
