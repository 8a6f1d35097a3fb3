systemdunitdir = $(prefix)/lib/systemd/system
systemdunit_DATA = systemd/retapd@.service

EXTRA_DIST += systemd/retapd@.service.in debian
CLEANFILES += $(systemdunit_DATA)

systemd/retapd@.service: systemd/retapd@.service.in Makefile
	$(FILL_IN)
