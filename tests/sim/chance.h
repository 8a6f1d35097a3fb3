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

/* Stretches of noise, text, records, short periods, one value, and copies of earlier stretches. */
void chance_mixture(struct chance *chance, uint8_t *bytes, size_t length);

#endif
