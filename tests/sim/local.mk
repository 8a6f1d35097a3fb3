# The simulated hosts and network, which libre's unit tests use too.
check_LIBRARIES = tests/sim/libsim.a
tests_sim_libsim_a_SOURCES = \
	tests/sim/bottleneck.c tests/sim/bottleneck.h \
	tests/sim/carrier.c tests/sim/carrier.h \
	tests/sim/census.c tests/sim/census.h \
	tests/sim/chance.c tests/sim/chance.h \
	tests/sim/cubic.c tests/sim/cubic.h \
	tests/sim/depot.c tests/sim/depot.h \
	tests/sim/device.c tests/sim/device.h \
	tests/sim/flow.c tests/sim/flow.h \
	tests/sim/forgery.c tests/sim/forgery.h \
	tests/sim/holds.c tests/sim/holds.h \
	tests/sim/hub.c tests/sim/hub.h \
	tests/sim/junction.c tests/sim/junction.h \
	tests/sim/ledger.c tests/sim/ledger.h \
	tests/sim/line.c tests/sim/line.h \
	tests/sim/link.c \
	tests/sim/packet.c tests/sim/packet.h \
	tests/sim/peace.c tests/sim/peace.h \
	tests/sim/pipe.c tests/sim/pipe.h \
	tests/sim/ramdisk.c tests/sim/ramdisk.h \
	tests/sim/require.h \
	tests/sim/scoreboard.c tests/sim/scoreboard.h \
	tests/sim/segment.c tests/sim/segment.h \
	tests/sim/storage.c tests/sim/storage.h \
	tests/sim/stream.c tests/sim/stream.h \
	tests/sim/tcp_receiver.c tests/sim/tcp_receiver.h \
	tests/sim/tcp_sender.c tests/sim/tcp_sender.h \
	tests/sim/traffic.c tests/sim/traffic.h \
	tests/sim/world.c tests/sim/world.h
SIM_LIBS = tests/sim/libsim.a $(RE_LIBS)

check_PROGRAMS += tests/sim/simulate
tests_sim_simulate_SOURCES = \
	tests/sim/liar.c tests/sim/liar.h \
	tests/sim/reroutes.c tests/sim/reroutes.h \
	tests/sim/scenario.c tests/sim/scenario.h \
	tests/sim/simulate.c \
	tests/sim/trickster.c tests/sim/trickster.h
tests_sim_simulate_LDADD = $(SIM_LIBS)

check_PROGRAMS += tests/sim/lines
tests_sim_lines_SOURCES = \
	tests/sim/lines.c \
	tests/sim/trial.c tests/sim/trial.h \
	tests/sim/trial_figures.c \
	tests/sim/trial_table.c
tests_sim_lines_LDADD = $(SIM_LIBS)

check_PROGRAMS += tests/sim/sites
tests_sim_sites_SOURCES = \
	tests/sim/site.c tests/sim/site.h \
	tests/sim/site_checks.c \
	tests/sim/site_deputies.c \
	tests/sim/site_passage.c \
	tests/sim/site_scenario.c tests/sim/site_scenario.h \
	tests/sim/site_trials.c tests/sim/site_trials.h \
	tests/sim/site_trouble.c \
	tests/sim/sites.c
tests_sim_sites_LDADD = $(SIM_LIBS)
