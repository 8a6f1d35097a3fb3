/* Seeded random numbers and made-up content, the same on every machine. */
#ifndef TESTS_SIM_CHANCE_H
#define TESTS_SIM_CHANCE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Any state will do as a seed. */
struct chance {
    uint64_t state;
};

uint64_t chance_next(struct chance *chance);

/* Both ends included. */
size_t chance_between(struct chance *chance, size_t low, size_t high);
bool chance_of(struct chance *chance, double probability);

void chance_noise(struct chance *chance, uint8_t *bytes, size_t length);
void chance_text(struct chance *chance, uint8_t *bytes, size_t length);

/* Rows that differ only in a serial number. The width, at least 16, chooses all the rest. */
void chance_rows(struct chance *chance, uint8_t *bytes, size_t length, size_t width);

/* Stretches of noise, text, rows, records, short periods, one value, and copies of earlier ones. */
void chance_mixture(struct chance *chance, uint8_t *bytes, size_t length);

#endif
