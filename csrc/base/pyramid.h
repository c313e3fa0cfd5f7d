/* A picture's coefficients as integers, subband by subband: what the transform hands the coder. */
#ifndef MDC_BASE_PYRAMID_H
#define MDC_BASE_PYRAMID_H

#include <math.h>

#include "base/cpu.h"
#include "base/planes.h"

#define MDC_LARGEST_COEFFICIENT (1 << 30)

/* High-pass along the rows, down the columns, or both. The low band stands at level `levels`,
 * in the place of HH. */
typedef enum mdc_orientation { MDC_HL, MDC_LH, MDC_HH } mdc_orientation;

typedef struct mdc_subband {
    void *data;   /* [height][width] of int16_t if narrow, else int32_t */
    size_t first; /* the number of its first coefficient in the pyramid, coarse levels first */
    uint32_t width;
    uint32_t height;
    bool narrow;
    uint32_t weight; /* its quantiser step, in 65,536ths of the layer's */
} mdc_subband;

typedef struct mdc_pyramid {
    uint32_t width;
    uint32_t height;
    int channels;
    int depth;
    bool exact;   /* from a reversible transform */
    bool compact; /* the two finest levels fit 16 bits, which halves the memory */

    bool fixed; /* those levels are the fixed-point transform's */
    int levels;
    float unit; /* the sample value that a coefficient of 1 stands for */
    size_t count;
    void *storage;
    size_t bytes;
    mdc_subband band[MDC_MAX_CHANNELS][MDC_MAX_LEVELS + 1][3];
} mdc_pyramid;

/* Completes a pyramid whose fields up to `compact` are set. Its values are not initialised. */
mdc_status mdc_pyramid_take(mdc_arena *arena, mdc_pyramid *pyramid);

mdc_status mdc_pyramid_clear(const mdc_context *ctx, const mdc_pyramid *pyramid);

MDC_INLINE void mdc_subband_prefetch(const mdc_subband *band, size_t at, size_t count) {
    const size_t size = band->narrow ? sizeof(int16_t) : sizeof(int32_t);
    mdc_prefetch(band->data, at * size, count * size);
}

static inline int32_t mdc_subband_at(const mdc_subband *band, size_t at) {
    return band->narrow ? ((const int16_t *)band->data)[at] : ((const int32_t *)band->data)[at];
}

/* Clamps to `limit` either way, and rounds halves away from zero. */
MDC_INLINE int32_t mdc_nearest(float value, float limit) {
    value = value < limit ? value : limit;
    value = value > -limit ? value : -limit;
    return (int32_t)(value + copysignf(0.5F, value));
}

/* `count` coefficients of a row, times `scale`. Storing rounds to nearest. */
void mdc_subband_load(bool vector, const mdc_subband *band, size_t at, size_t count, float scale,
                      float *values);
void mdc_subband_store(bool vector, const mdc_subband *band, size_t at, size_t count, float scale,
                       const float *values);

/* From and to planes in the Mallat layout. */
void mdc_pyramid_from_planes(bool vector, const mdc_pyramid *pyramid, const mdc_planes *planes);
void mdc_pyramid_to_planes(bool vector, const mdc_pyramid *pyramid, const mdc_planes *planes);

#endif
