/* The scales of one row of a block. All but the western terms are summed for the whole row at
 * once, in loops that vectorise; a non-zero index then adds its own to the next column. */
#ifndef MDC_ENTROPY_ROW_H
#define MDC_ENTROPY_ROW_H

#include "entropy/context.h"
#include "entropy/trace.h"

#define MDC_INDIRECT_SCALE ((uint32_t)MDC_LEAST_SCALE << MDC_DIRECT_CLASSES / 4)

/* The class of a scale of at most MDC_INDIRECT_SCALE, whose class is MDC_DIRECT_CLASSES and means
 * that mdc_coefficient_table must decide. The float is exact, and only serves to find the top bits
 * in a way that vectorises. */
MDC_INLINE uint32_t mdc_row_slot(uint32_t scale) {
    const union {
        float value;
        uint32_t bits;
    } top = {(float)(int32_t)scale};
    return (top.bits >> 21) - 4 * (127 + 5);
}

MDC_INLINE void mdc_row_sum(mdc_contexts *restrict c, int y, bool lean, bool coloured,
                            bool hinted) {
    const ptrdiff_t stride = c->own->stride;
    const uint32_t *restrict own = c->own->sizes + y * stride;
    const uint32_t *restrict north = own - stride;
    const uint32_t *restrict north2 = north - stride;
    const uint32_t *restrict south = own + stride;
    const uint32_t *restrict sibling0 =
        (lean ? c->sibling[0]->sizes : c->sibling[0]->around) + y * c->sibling[0]->stride;
    const uint32_t *restrict sibling1 =
        (lean ? c->sibling[1]->sizes : c->sibling[1]->around) + y * c->sibling[1]->stride;
    const uint32_t *restrict channel = c->channel->sizes + y * c->channel->stride;
    const uint32_t *restrict around = c->channel->around + y * c->channel->stride;
    const uint32_t *restrict around_first = c->first_channel->around + y * c->first_channel->stride;
    uint32_t w[MDC_TERMS];
    for (int i = 0; i < MDC_TERMS; i++) w[i] = c->weights[i];
    const int fade = MDC_CLAMP(y - c->first_row - 1, 0, 2);
    const uint32_t ceiling = MDC_MIN(c->ceiling, MDC_INDIRECT_SCALE);
    const uint32_t family = c->family;
    const ptrdiff_t count = stride / MDC_LANES * MDC_LANES - MDC_LANES;
    MDC_NO_OVERLAP
    for (ptrdiff_t x = 0; x < count; x++) {
        const uint32_t diagonals = north[x - 1] + north[x + 1];
        uint32_t scale = c->inherited[x] + w[MDC_NORTH] * north[x] +
                         w[MDC_NORTH_DIAGONALS] * diagonals + w[MDC_NORTH2] * north2[x] +
                         w[MDC_AROUND_SIBLINGS] * (sibling0[x] + sibling1[x]);
        if (!lean) {
            const uint32_t wide = north[x] + diagonals + north[x - 2] + north[x + 2];
            const uint32_t above =
                c->above[x] + (uint32_t)((int32_t)(16 * wide - c->above[x]) >> fade);
            c->above[x] = above;
            scale += w[MDC_ABOVE] * above >> 4;
        }
        if (coloured) scale += w[MDC_CHANNEL] * channel[x];
        if (coloured && !lean)
            scale +=
                w[MDC_AROUND_CHANNEL] * around[x] + w[MDC_AROUND_FIRST_CHANNEL] * around_first[x];
        if (hinted)
            scale += w[MDC_NEAR_HINTS] * (own[x - 1] + own[x + 1] + south[x]) +
                     w[MDC_FAR_HINTS] * (south[x - 1] + south[x + 1]);
        scale = MDC_CLAMP(scale, MDC_LEAST_SCALE, MDC_LARGEST_SCALE);
        const bool known = hinted && own[x];
        c->scale[x] = known ? MDC_KNOWN_MARK : scale;
        c->table[x] = family + mdc_row_slot(known ? MDC_INDIRECT_SCALE : MDC_MIN(scale, ceiling));
    }
}

/* Rows come in order, each once the values of the one before are in the field. */
MDC_INLINE void mdc_row_enter(mdc_contexts *restrict c, int y, bool lean, bool hinted) {
    const int row = y - c->first_row;
    const uint16_t *w = c->weights = mdc_scale_weights[c->weight_set + (row > 0)];
    if (row < 2 || (y % 2 == 0 && c->parent->stride)) {
        const uint32_t *restrict parent = c->parent->sizes + y / 2 * c->parent->stride;
        const uint32_t *restrict around = c->parent->around + y / 2 * c->parent->stride;
        const uint32_t bias = w[MDC_BIAS] + w[MDC_DECLARED] * c->declared;
        const uint32_t weight = w[MDC_PARENT];
        const uint32_t weight_around = w[MDC_AROUND_PARENT];
        const ptrdiff_t count = c->own->stride / (2 * MDC_LANES) * MDC_LANES;
        MDC_NO_OVERLAP
        for (ptrdiff_t x = 0; x < count; x++)
            c->inherited[2 * x] = c->inherited[2 * x + 1] =
                bias + weight * parent[x] + (lean ? 0 : weight_around * around[x]);
    }
    if (hinted || c->coloured) mdc_row_sum(c, y, lean, true, hinted);
    else mdc_row_sum(c, y, lean, false, false);
}

MDC_INLINE void mdc_row_add_west(mdc_contexts *c, bool hinted, int x, uint32_t west,
                                 uint32_t west2) {
    MDC_TRACE(mdc_trace_west(x, west, west2));
    const uint32_t scale =
        c->scale[x] + c->weights[MDC_WEST] * west + c->weights[MDC_WEST2] * west2;
    const uint32_t class = mdc_scale_class(MDC_MIN(scale, c->ceiling));
    c->scale[x] = scale;
    c->table[x] =
        c->family + (hinted && scale >= MDC_KNOWN_MARK ? MDC_DIRECT_CLASSES
                                                       : MDC_MIN(class, MDC_DIRECT_CLASSES));
}

/* The sum of the scales of the group that starts at x, where that is under 2 * MDC_QUIET. */
MDC_INLINE uint32_t mdc_row_quietness(const mdc_contexts *c, int x) {
    const uint32_t *scale = c->scale + x;
    uint32_t sum = 0;
#pragma GCC unroll 1
    for (int i = 0; i < MDC_GROUP; i++) sum += MDC_MIN(scale[i], 2 * MDC_QUIET);
    return sum;
}

#endif
