libre_libre_a_SOURCES += \
	libre/store/store.h
