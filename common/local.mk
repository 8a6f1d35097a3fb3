noinst_LIBRARIES += common/libcommon.a
common_libcommon_a_SOURCES = \
	common/config.h \
	common/error.c common/error.h \
	common/key.h

COMMON_LIBS = common/libcommon.a $(RE_LIBS) $(JANSSON_LIBS)
