check_PROGRAMS += tests/unit/test_discovery
tests_unit_test_discovery_SOURCES = tests/unit/test_discovery.c $(SCRATCH)
tests_unit_test_discovery_LDADD = ctl/libctl.a $(COMMON_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_stats_view
tests_unit_test_stats_view_SOURCES = tests/unit/test_stats_view.c $(SCRATCH)
tests_unit_test_stats_view_LDADD = ctl/libctl.a $(COMMON_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_stats_way
tests_unit_test_stats_way_SOURCES = tests/unit/test_stats_way.c $(SCRATCH)
tests_unit_test_stats_way_LDADD = ctl/libctl.a $(COMMON_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_stats_site
tests_unit_test_stats_site_SOURCES = tests/unit/test_stats_site.c $(SCRATCH)
tests_unit_test_stats_site_LDADD = ctl/libctl.a $(COMMON_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_top
tests_unit_test_top_SOURCES = tests/unit/test_top.c $(SCRATCH)
tests_unit_test_top_LDADD = ctl/libctl.a $(COMMON_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_capture
tests_unit_test_capture_LDADD = ctl/libctl.a $(COMMON_LIBS) $(CTL_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_joiner
tests_unit_test_joiner_LDADD = ctl/libctl.a $(COMMON_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_sizing
tests_unit_test_sizing_LDADD = ctl/libctl.a $(COMMON_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_store_choice
tests_unit_test_store_choice_SOURCES = tests/unit/test_store_choice.c $(SCRATCH)
tests_unit_test_store_choice_LDADD = ctl/libctl.a $(COMMON_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_stats_store
tests_unit_test_stats_store_SOURCES = tests/unit/test_stats_store.c $(SCRATCH)
tests_unit_test_stats_store_LDADD = ctl/libctl.a $(COMMON_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_keeping
tests_unit_test_keeping_LDADD = ctl/libctl.a $(COMMON_LIBS) $(CMOCKA_LIBS)
