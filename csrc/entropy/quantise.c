#include "entropy/quantise.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { SPARE = 16, SPARE_ROWS = 2, ROWS_AHEAD = 8 };

mdc_quantising mdc_quantising_take(mdc_arena *arena, const mdc_tiling *tiling) {
    const uint32_t side = 1U << (tiling->bits - 1);
    const size_t width = MDC_MIN(side, tiling->pyramid->width);
    const size_t height = MDC_MIN(side, tiling->pyramid->height);
    const size_t size = (width + SPARE) * (height + SPARE_ROWS) + 2 * MDC_GROUP;
    mdc_quantising q = {0};
    q.values = mdc_take_zeroed(arena, size, sizeof *q.values);
    q.rough = mdc_take_zeroed(arena, size, sizeof *q.rough);
    if (q.rough) q.rough += SPARE; /* the first row's western neighbours */
    q.indices = mdc_take(arena, size, sizeof *q.indices);
    q.groups = mdc_take(arena, MDC_CEIL_DIV(width, MDC_GROUP) * height, sizeof *q.groups);
    return q;
}

/* Found on the training pictures. Thrift moves each so that the rate changes by about that factor.
 * Sizes are in half steps. */
#define DEAD_ZONE 1.36F
#define DEAD_ZONE_PER_THRIFT 1.6F
#define ROUNDING 0.44F /* in steps, beyond the dead zone */
#define LEAST_SEARCHED 1.05F
#define LAMBDA 0.22F /* squared half steps for a bit */

float mdc_least_worth(mdc_quantiser quantiser, float thrift) {
    if (quantiser == MDC_TRELLIS) return LEAST_SEARCHED * thrift;
    return quantiser == MDC_EXACT ? 1 : MDC_MAX(1, DEAD_ZONE + DEAD_ZONE_PER_THRIFT * (thrift - 1));
}

MDC_KERNEL(round_down,
           (const float *restrict values, ptrdiff_t count, float zone, float rounding,
            int32_t *restrict indices, bool *any),
           (values, count, zone, rounding, indices, any)) {
    int32_t all = 0;
    for (ptrdiff_t i = 0; i < count; i++) {
        const float size = MDC_MIN(fabsf(values[i]), (float)MDC_LARGEST_COEFFICIENT);
        indices[i] = (int32_t)copysignf(size < zone ? 0 : size * 0.5F + rounding, values[i]);
        all |= indices[i];
    }
    *any = all;
}

MDC_KERNEL(sum_sizes, (const int32_t *indices, ptrdiff_t count, uint64_t *total),
           (indices, count, total)) {
    uint64_t sum = 0;
    for (ptrdiff_t i = 0; i < count; i++) sum += (uint32_t)abs(indices[i]);
    *total = sum;
}

uint32_t mdc_opening_symbol(const mdc_contexts *contexts, int number, int first,
                            const mdc_quantising *q) {
    if (!mdc_block_declares(contexts, number)) return 1;
    const mdc_block *block = &contexts->tile.block[number];
    const ptrdiff_t start = first / block->width * q->pitch + first % block->width;
    uint64_t sum = 0;
    sum_sizes(contexts->vector, q->indices + start, block->height * q->pitch - start, &sum);
    /* Symbol s stands for a mean of 3^(s - 1) / 32 half steps. */
    uint32_t symbol = 1;
    uint64_t mean = sum * 111 / (uint64_t)(block->width * block->height - first);
    for (; mean >= 3 && symbol < MDC_SYMBOLS - 1; mean /= 3) symbol++;
    return symbol;
}

double mdc_worth_in_bits(const mdc_block *block, int first, const mdc_quantising *q) {
    double energy = 0;
    for (ptrdiff_t i = first / block->width * q->pitch + first % block->width;
         i < block->height * q->pitch; i++)
        energy += 4.0 * q->indices[i] * q->indices[i];
    return energy / (2 * LAMBDA);
}

uint32_t mdc_quantise(mdc_contexts *contexts, int number, float thrift, mdc_quantising *q) {
    const mdc_block *block = &contexts->tile.block[number];
    const mdc_quantiser quantiser = contexts->layer->quantiser;
    const float scale = 512.0F / (float)mdc_band_step(contexts->layer->step_code, block->band);
    const ptrdiff_t padding = quantiser == MDC_TRELLIS ? SPARE : 0;
    q->pitch = block->width + padding;
    for (int y = 0; y < block->height; y++) {
        float *row = q->values + y * q->pitch;
        const size_t at = (size_t)(block->y + y) * block->band->width + block->x;
        mdc_subband_prefetch(block->band, at + ROWS_AHEAD * (size_t)block->band->width,
                             (size_t)block->width);
        mdc_subband_load(contexts->vector, block->band, at, (size_t)block->width, scale, row);
        if (padding) memset(row + block->width, 0, SPARE * sizeof *row);
    }
    const ptrdiff_t count = block->height * q->pitch;
    const float zone = mdc_least_worth(quantiser, thrift);
    /* For the trellis this only guesses whether the block is empty, and how large it is. */
    const float rounding = quantiser == MDC_TRELLIS ? 0.55F
                           : quantiser == MDC_EXACT ? 0
                                                    : MDC_MAX(ROUNDING, 1.001F - zone / 2);
    bool any = false;
    round_down(contexts->vector, q->values, count, zone, rounding, q->indices, &any);
    if (any && quantiser == MDC_TRELLIS) {
        mdc_contexts_enter_block(contexts, number, mdc_opening_symbol(contexts, number, 0, q), 0);
        mdc_trellis_search(contexts, LAMBDA * thrift * thrift * thrift, zone, q);
        contexts->own->filled = false;
        uint64_t sum = 0;
        sum_sizes(contexts->vector, q->indices, count, &sum);
        any = sum;
    }
    return any ? mdc_opening_symbol(contexts, number, 0, q) : 0;
}
