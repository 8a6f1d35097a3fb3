man_MANS = man/retap-ssh.1 man/retap.7 man/retap.conf.5 man/retapctl.8 man/retapd.8

EXTRA_DIST += $(man_MANS:=.in)
CLEANFILES += $(man_MANS)

# A recipe that copies a template with the configured paths filled in.
FILL_IN = $(AM_V_GEN)$(MKDIR_P) $(@D) && $(SED) -e 's|@bindir[@]|$(bindir)|g' \
	-e 's|@sbindir[@]|$(sbindir)|g' -e 's|@sysconfdir[@]|$(sysconfdir)|g' \
	-e 's|@docdir[@]|$(docdir)|g' $< >$@

$(man_MANS): %: %.in Makefile
	$(FILL_IN)
