check_PROGRAMS += tests/unit/test_classic
tests_unit_test_classic_LDADD = $(RE_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_kernels
tests_unit_test_kernels_LDADD = $(RE_LIBS)

EXTRA_DIST += tests/unit/libre_support.h tests/unit/parcel.h tests/unit/transfer.h

check_PROGRAMS += tests/unit/test_frames
tests_unit_test_frames_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_stencil
tests_unit_test_stencil_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

EXTRA_DIST += tests/unit/chatter.h

check_PROGRAMS += tests/unit/test_brief
tests_unit_test_brief_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_batch
tests_unit_test_batch_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_meter
tests_unit_test_meter_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_history
tests_unit_test_history_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_hooks
tests_unit_test_hooks_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_claims
tests_unit_test_claims_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_mirror
tests_unit_test_mirror_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_notices
tests_unit_test_notices_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_budget
tests_unit_test_budget_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_envelopes
tests_unit_test_envelopes_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_sealing
tests_unit_test_sealing_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_paths
tests_unit_test_paths_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_effort
tests_unit_test_effort_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_unsaved
tests_unit_test_unsaved_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_savings
tests_unit_test_savings_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_rows
tests_unit_test_rows_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

EXTRA_DIST += tests/unit/lone_history.h tests/unit/nights.h

check_PROGRAMS += tests/unit/test_recall
tests_unit_test_recall_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_recall_faults
tests_unit_test_recall_faults_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_recall_prying
tests_unit_test_recall_prying_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_summaries
tests_unit_test_summaries_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_liars
tests_unit_test_liars_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_join
tests_unit_test_join_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_join_flows
tests_unit_test_join_flows_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_signals
tests_unit_test_signals_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_purse
tests_unit_test_purse_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_queue
tests_unit_test_queue_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_sequencer
tests_unit_test_sequencer_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_receipts
tests_unit_test_receipts_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_transit
tests_unit_test_transit_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_transport
tests_unit_test_transport_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_chooser
tests_unit_test_chooser_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_turnstile
tests_unit_test_turnstile_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_reroutes
tests_unit_test_reroutes_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_placement
tests_unit_test_placement_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_stretches
tests_unit_test_stretches_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_false_receipts
tests_unit_test_false_receipts_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_memory
tests_unit_test_memory_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)
tests_unit_test_memory_LDFLAGS = $(AM_LDFLAGS) -Wl,--wrap=calloc,--wrap=malloc,--wrap=re_purse_take

EXTRA_DIST += tests/unit/shop.h $(wildcard $(srcdir)/tests/unit/store-*/*)

check_PROGRAMS += tests/unit/test_store
tests_unit_test_store_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_store_format
tests_unit_test_store_format_CPPFLAGS = $(AM_CPPFLAGS) -DSAMPLES='"$(abs_top_srcdir)/tests/unit"'
tests_unit_test_store_format_LDADD = $(SIM_LIBS) $(CMOCKA_LIBS)
