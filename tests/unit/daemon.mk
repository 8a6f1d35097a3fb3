SANDBOX = tests/unit/sandbox.c tests/unit/sandbox.h
TWO_HOSTS = tests/unit/two_hosts.c tests/unit/two_hosts.h $(SANDBOX)

check_PROGRAMS += tests/unit/test_backoff
tests_unit_test_backoff_LDADD = $(RETAPD_LIBS) $(SIM_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_channel
tests_unit_test_channel_SOURCES = tests/unit/test_channel.c $(TWO_HOSTS)
tests_unit_test_channel_LDADD = $(RETAPD_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_device
tests_unit_test_device_SOURCES = tests/unit/test_device.c $(SANDBOX)
tests_unit_test_device_LDADD = $(RETAPD_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_dialing
tests_unit_test_dialing_SOURCES = tests/unit/test_dialing.c $(TWO_HOSTS)
tests_unit_test_dialing_LDADD = $(RETAPD_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_directory
tests_unit_test_directory_SOURCES = tests/unit/test_directory.c $(SCRATCH)
tests_unit_test_directory_LDADD = $(RETAPD_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_forwarding
tests_unit_test_forwarding_LDADD = $(RETAPD_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_local
tests_unit_test_local_SOURCES = tests/unit/test_local.c $(SANDBOX)
tests_unit_test_local_LDADD = $(RETAPD_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_log
tests_unit_test_log_LDADD = $(RETAPD_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_mailbox
tests_unit_test_mailbox_LDADD = $(RETAPD_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_message
tests_unit_test_message_LDADD = $(RETAPD_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_plan
tests_unit_test_plan_LDADD = $(RETAPD_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_status
tests_unit_test_status_SOURCES = tests/unit/test_status.c $(SCRATCH)
tests_unit_test_status_LDADD = $(RETAPD_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/unit/test_tray
tests_unit_test_tray_LDADD = $(RETAPD_LIBS) $(CMOCKA_LIBS)
