noinst_LIBRARIES += common/libcommon.a
common_libcommon_a_SOURCES = \
	common/config.h \
	common/error.c common/error.h \
	common/key.c common/key.h \
	common/printable.c common/printable.h \
	common/text.c common/text.h

COMMON_LIBS = common/libcommon.a $(RE_LIBS) $(JANSSON_LIBS)
