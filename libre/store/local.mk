libre_libre_a_SOURCES += \
	libre/store/bounds.c libre/store/bounds.h \
	libre/store/eviction.c libre/store/eviction.h \
	libre/store/fetcher.c libre/store/fetcher.h \
	libre/store/files.c libre/store/files.h \
	libre/store/label.c libre/store/label.h \
	libre/store/notes.c libre/store/notes.h \
	libre/store/record.c libre/store/record.h \
	libre/store/salvage.c libre/store/salvage.h \
	libre/store/scribe.c libre/store/scribe.h \
	libre/store/shelves.c libre/store/shelves.h \
	libre/store/vault.c libre/store/vault.h \
	libre/store/inventory.c libre/store/loader.c libre/store/parts.h libre/store/space.c \
	libre/store/store.c libre/store/store.h
