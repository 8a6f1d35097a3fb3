EXTRA_DIST += tests/unit/shop.h

check_PROGRAMS += tests/unit/test_store
tests_unit_test_store_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)
