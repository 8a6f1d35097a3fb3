EXTRA_DIST += tests/unit/shop.h $(wildcard $(srcdir)/tests/unit/store-*/*)

check_PROGRAMS += tests/unit/test_store
tests_unit_test_store_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_store_eviction
tests_unit_test_store_eviction_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_store_faults
tests_unit_test_store_faults_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_store_format
tests_unit_test_store_format_CPPFLAGS = $(AM_CPPFLAGS) -DSAMPLES='"$(abs_top_srcdir)/tests/unit"'
tests_unit_test_store_format_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)
