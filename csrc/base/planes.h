/* A picture, or its coefficients, as one plane of floats for each channel. */
#ifndef MDC_BASE_PLANES_H
#define MDC_BASE_PLANES_H

#include "base/memory.h"

#define MDC_MAX_CHANNELS 4
#define MDC_MAX_LEVELS 11

typedef struct mdc_planes {
    float *data; /* [channels][height][width], with no gaps */
    uint32_t width;
    uint32_t height;
    int channels;
} mdc_planes;

static inline float *mdc_plane(const mdc_planes *planes, int channel) {
    return planes->data + (size_t)channel * planes->width * planes->height;
}

/* Not initialised. On failure the arena says so. */
static inline mdc_planes mdc_planes_take(mdc_arena *arena, uint32_t width, uint32_t height,
                                         int channels) {
    float *data = mdc_take(arena, (size_t)width * height, (size_t)channels * sizeof(float));
    return (mdc_planes){data, width, height, channels};
}

/* The Mallat layout. A level splits the low band, of w x h samples, into a low half of
 * ceil(w / 2) columns on the left and a high half on the right, and likewise its rows. A side of
 * one sample is left as it is, so some subbands of a narrow picture are empty. */

/* A side of the low band after `levels` levels. */
static inline uint32_t mdc_low_side(uint32_t side, int levels) {
    return ((side - 1) >> levels) + 1;
}

/* Reflects about the first and the last sample, which keeps an index's parity. */
static inline size_t mdc_mirror(ptrdiff_t i, uint32_t length) {
    const ptrdiff_t last = (ptrdiff_t)length - 1;
    while (last && (i < 0 || i > last)) i = i < 0 ? -i : 2 * last - i;
    return last ? (size_t)i : 0;
}

/* Every transform goes this deep, which leaves a low band so small that it needs no prediction. */
static inline int mdc_levels(uint32_t width, uint32_t height) {
    int levels = 0;
    while (levels < MDC_MAX_LEVELS && mdc_low_side(MDC_MAX(width, height), levels) > 6) levels++;
    return levels;
}

#endif
