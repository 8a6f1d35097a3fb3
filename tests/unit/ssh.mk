check_PROGRAMS += tests/unit/test_ssh
tests_unit_test_ssh_SOURCES = tests/unit/test_ssh.c $(SCRATCH)
tests_unit_test_ssh_LDADD = $(SSH_LIBS) $(CMOCKA_LIBS)

check_PROGRAMS += tests/sim/conduits
tests_sim_conduits_LDADD = ssh/libssh.a $(SIM_LIBS)
