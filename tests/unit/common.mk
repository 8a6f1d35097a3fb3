SCRATCH = tests/unit/scratch.c tests/unit/scratch.h

check_PROGRAMS += tests/unit/test_config
tests_unit_test_config_SOURCES = tests/unit/test_config.c $(SCRATCH)
tests_unit_test_config_LDADD = $(COMMON_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_config_include
tests_unit_test_config_include_SOURCES = tests/unit/test_config_include.c \
	tests/unit/roster.h $(SCRATCH)
tests_unit_test_config_include_LDADD = $(COMMON_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_config_roster
tests_unit_test_config_roster_SOURCES = tests/unit/test_config_roster.c \
	tests/unit/roster.h $(SCRATCH)
tests_unit_test_config_roster_LDADD = $(COMMON_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_config_sites
tests_unit_test_config_sites_SOURCES = tests/unit/test_config_sites.c \
	tests/unit/roster.h $(SCRATCH)
tests_unit_test_config_sites_LDADD = $(COMMON_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_config_refusals
tests_unit_test_config_refusals_SOURCES = tests/unit/test_config_refusals.c $(SCRATCH)
tests_unit_test_config_refusals_LDADD = $(COMMON_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_config_warnings
tests_unit_test_config_warnings_SOURCES = tests/unit/test_config_warnings.c $(SCRATCH)
tests_unit_test_config_warnings_LDADD = $(COMMON_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_metrics
tests_unit_test_metrics_SOURCES = tests/unit/test_metrics.c $(SCRATCH)
tests_unit_test_metrics_LDADD = $(COMMON_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_values
tests_unit_test_values_SOURCES = tests/unit/test_values.c $(SCRATCH)
tests_unit_test_values_LDADD = $(COMMON_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_manual
tests_unit_test_manual_SOURCES = tests/unit/test_manual.c $(SCRATCH)
tests_unit_test_manual_CPPFLAGS = $(AM_CPPFLAGS) -DMANUAL='"$(abs_top_srcdir)/man"'
tests_unit_test_manual_LDADD = $(COMMON_LIBS) $(CMOCKA_LIBS)
