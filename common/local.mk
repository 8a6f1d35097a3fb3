noinst_LIBRARIES += common/libcommon.a
common_libcommon_a_SOURCES = \
	common/address.c common/address.h \
	common/config.c common/config.h \
	common/config_claims.c common/config_claims.h \
	common/config_comment.c common/config_comment.h \
	common/config_hints.c common/config_hints.h \
	common/config_include.c common/config_include.h \
	common/config_local.c common/config_local.h \
	common/config_names.c common/config_names.h \
	common/config_notes.c common/config_notes.h \
	common/config_parse.c \
	common/config_paths.c common/config_paths.h \
	common/config_reader.c common/config_reader.h \
	common/config_review.c common/config_review.h \
	common/config_sites.c common/config_sites.h \
	common/error.c common/error.h \
	common/filename.c common/filename.h \
	common/ini.c common/ini.h \
	common/key.c common/key.h \
	common/memory.c common/memory.h \
	common/metrics.c common/metrics.h \
	common/metrics_table.c common/metrics_table.h \
	common/netlink.c common/netlink.h \
	common/option.c common/option.h \
	common/option_lists.c \
	common/option_marking.c \
	common/option_network.c \
	common/option_plain.c \
	common/option_rate.c \
	common/option_table.c \
	common/option_types.h \
	common/printable.c common/printable.h \
	common/quantity.c common/quantity.h \
	common/stats.c common/stats.h \
	common/text.c common/text.h

COMMON_LIBS = common/libcommon.a $(RE_LIBS) $(JANSSON_LIBS) $(MNL_LIBS)
