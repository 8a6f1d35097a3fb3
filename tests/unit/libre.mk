check_PROGRAMS += tests/unit/test_published
tests_unit_test_published_LDADD = $(RE_LIBS) $(CMOCKA_LIBS)
