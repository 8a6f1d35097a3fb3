# These are apart from libre.mk, since they are too slow for an emulated processor.
check_PROGRAMS += tests/unit/test_store_eviction
tests_unit_test_store_eviction_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_store_faults
tests_unit_test_store_faults_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)
