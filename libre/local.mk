noinst_LIBRARIES += libre/libre.a
libre_libre_a_SOURCES = \
	libre/counters.c libre/counters.h \
	libre/published.c libre/published.h \
	libre/settings.c libre/settings.h

# What a program that uses libre links.
RE_LIBS = libre/libre.a $(LIBRE_LIBS) -lm
