/* Bit strings for headers and side information, most significant bit first. Running past the end
 * is safe: it sets `overrun`, writes nothing and reads zeros. */
#ifndef MDC_BASE_BITS_H
#define MDC_BASE_BITS_H

#include "base/context.h"

typedef struct mdc_bit_writer {
    uint8_t *data; /* NULL to count bits only */
    size_t size;
    size_t bits;
    bool overrun;
} mdc_bit_writer;

typedef struct mdc_bit_reader {
    const uint8_t *data;
    size_t size;
    size_t bits;
    bool overrun;
} mdc_bit_reader;

/* The low `count` bits of `value`, at most 64. */
void mdc_put_bits(mdc_bit_writer *writer, uint64_t value, int count);
uint64_t mdc_get_bits(mdc_bit_reader *reader, int count);

/* An exponential-Golomb number of the given order, below 2^48. */
void mdc_put_number(mdc_bit_writer *writer, uint64_t value, int order);
uint64_t mdc_get_number(mdc_bit_reader *reader, int order);

static inline size_t mdc_whole_bytes(size_t bits) { return (bits + 7) / 8; }

/* The bits needed to write `value`: 0 for 0. */
static inline int mdc_bit_length(uint64_t value) { return value ? 64 - __builtin_clzll(value) : 0; }

#endif
