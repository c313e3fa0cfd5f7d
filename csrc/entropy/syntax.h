/* The symbols of a block, written once for both directions: `writing` is a constant in each use. */
#ifndef MDC_ENTROPY_SYNTAX_H
#define MDC_ENTROPY_SYNTAX_H

#include <stdlib.h>

#include "base/bits.h"

#include "entropy/context.h"
#include "entropy/rans.h"
#include "entropy/trace.h"

#ifndef SIGN_RATE
#define SIGN_RATE 16
#endif

/* Where a segment starts. */
typedef struct mdc_place {
    uint32_t tile;
    uint32_t coefficient;
    uint32_t state;
} mdc_place;

typedef struct mdc_stream {
    /* Writing. */
    mdc_token *token;
    mdc_token *kept; /* the end of the last non-zero coefficient that fitted */
    int64_t room;    /* in MDC_BIT */
    /* Reading. */
    mdc_rans_reader reader;
    /* Both. */
    uint32_t state; /* of the trellis */
} mdc_stream;

/* A row's non-zero coefficients, as the reader found them. */
typedef struct mdc_findings {
    int count;
    uint8_t column[MDC_WIDEST_BLOCK];
    int64_t value[MDC_WIDEST_BLOCK]; /* in 128ths of a step */
} mdc_findings;

MDC_INLINE void mdc_code_range(mdc_stream *s, bool writing, uint32_t cumulative, uint32_t frequency,
                               uint32_t cost) {
    if (writing) {
        *s->token++ = cumulative << 16 | frequency;
        s->room -= cost;
    } else {
        mdc_rans_advance(&s->reader, cumulative, frequency);
    }
}

/* Up to 32 equally likely bits, high ones first. */
MDC_INLINE uint32_t mdc_code_bits(mdc_stream *s, bool writing, uint32_t value, uint32_t count) {
    uint32_t result = 0;
    while (count > 0) {
        const uint32_t n = MDC_MIN(count, MDC_PROBABILITY_BITS);
        const uint32_t spare = MDC_PROBABILITY_BITS - n;
        count -= n;
        const uint32_t part =
            writing ? value >> count & ((1U << n) - 1) : mdc_rans_peek(&s->reader) >> spare;
        mdc_code_range(s, writing, part << spare, 1U << spare, n * MDC_BIT);
        result = result << n | part;
    }
    return result;
}

MDC_INLINE uint32_t mdc_code_symbol(mdc_stream *s, bool writing, const mdc_model *model,
                                    uint32_t table, uint32_t symbol) {
    const uint16_t *cumulative = mdc_tables[table].cumulative;
    if (!writing) {
        const uint16_t slot = (uint16_t)mdc_rans_peek(&s->reader);
        if (slot < cumulative[1]) {
            mdc_rans_advance(&s->reader, 0, cumulative[1]);
            return 0;
        }
        for (symbol = 1; slot >= cumulative[symbol + 1];) symbol++;
    }
    MDC_TRACE(if (writing) mdc_trace_symbol(table, symbol));
    mdc_code_range(s, writing, cumulative[symbol],
                   (uint32_t)(cumulative[symbol + 1] - cumulative[symbol]),
                   writing ? model->cost[table][symbol] : 0);
    return symbol;
}

/* An exponential-Golomb number of order 2. */
MDC_INLINE uint32_t mdc_code_escape(mdc_stream *s, bool writing, uint32_t value) {
    value += 4;
    uint32_t length = 2;
    while (length < 30 && mdc_code_bits(s, writing, value >> (length + 1) != 0, 1)) length++;
    return (1U << length) + mdc_code_bits(s, writing, value, length) - 4;
}

MDC_INLINE bool mdc_code_flag(mdc_stream *s, bool writing, uint32_t chance_of_false, bool flag,
                              uint32_t cost) {
    if (!writing) flag = mdc_rans_peek(&s->reader) >= chance_of_false;
    const uint32_t mask = 0U - flag;
    mdc_code_range(s, writing, chance_of_false & mask,
                   chance_of_false + ((MDC_CERTAIN - 2 * chance_of_false) & mask), cost);
    return flag;
}

/* The sign, by logistic regression on the neighbours. Each group of columns adapts its weights, and
 * so learns the local edge direction, texture and colour. True for negative. */
MDC_INLINE bool mdc_code_sign(mdc_stream *s, bool writing, mdc_contexts *c, int x, int y,
                              uint32_t scale, uint32_t magnitude, bool negative) {
    const ptrdiff_t stride = c->own->stride;
    const int32_t *v = c->own->values + y * stride + x;
    int32_t tap[MDC_SIGN_TAPS] = {v[-1],
                                  v[-stride],
                                  v[-2],
                                  v[-2 * stride],
                                  v[-stride - 1],
                                  v[-stride + 1],
                                  c->channel ? c->channel->values[y * c->channel->stride + x] : 0,
                                  c->partner ? c->partner->values[y * c->partner->stride + x] : 0};
    if (c->hinted) {
        tap[0] += v[1];
        tap[1] += v[stride];
        tap[2] += v[2];
        tap[3] += v[2 * stride];
        tap[4] += v[stride + 1];
        tap[5] += v[stride - 1];
    }
    /* Taps and magnitude count in 16ths of this, and up to twice it. */
    const int32_t typical = (int32_t)(scale >> (MDC_SCALE_BITS - 2)) + 8;
    const int32_t reciprocal = (1 << 24) / typical;
    const int32_t limit = typical / 2;
    const int32_t size = (int32_t)MDC_MIN(magnitude, (uint32_t)limit) * reciprocal >> 18;
    int32_t *weights = c->sign_weights[x / MDC_GROUP];
    int32_t sum = 0;
    for (int i = 0; i < MDC_SIGN_TAPS; i++) {
        tap[i] = MDC_CLAMP(tap[i], -limit, limit) * reciprocal / (1 << 18) * size;
        sum += tap[i] * weights[i];
    }
    const int odds = MDC_CLAMP((sum >> 17) + MDC_SIGN_ODDS / 2, 0, MDC_SIGN_ODDS - 1);
    const uint32_t positive = c->model->positive[odds];
    MDC_TRACE(if (writing) mdc_trace_sign(c, tap, negative));
    negative = mdc_code_flag(
        s, writing, positive, negative,
        writing ? c->model->sign_cost[negative ? MDC_SIGN_ODDS - 1 - odds : odds] : 0);
    const int32_t surprise = (negative ? 0 : MDC_CERTAIN) - (int32_t)positive;
    for (int i = 0; i < MDC_SIGN_TAPS; i++)
        weights[i] =
            MDC_CLAMP(weights[i] + ((surprise * tap[i] + (1 << (SIGN_RATE - 1))) >> SIGN_RATE),
                      -32768, 32767);
    return negative;
}

/* Codes row y from column x on. A writer takes `indices`, and returns the column of the first that
 * does not fit, with the state before it. Otherwise the block's width is returned. */
MDC_INLINE int mdc_code_row(mdc_stream *stream, bool writing, bool trellis, mdc_contexts *c, int x,
                            int y, const int32_t *indices, mdc_findings *found) {
    mdc_stream s = *stream;
    const mdc_model *model = c->model;
    const int width = c->block->width;
    const uint32_t weight = c->weights[MDC_WEST];
    const uint32_t weight2 = c->weights[MDC_WEST2];
    int32_t *values = c->own->values + y * c->own->stride;
    /* A row's first coefficient takes its northern neighbour for both western ones. */
    uint32_t west = (uint32_t)abs(values[x - c->own->stride]);
    uint32_t west2 = west;
    int count = 0;
    while (x < width) {
        const int end = MDC_MIN((x | (MDC_GROUP - 1)) + 1, width);
        const uint32_t quietness = c->group_scale[x / MDC_GROUP];
        bool woken = end - x == MDC_GROUP && quietness < MDC_QUIET && !west;
        if (woken) {
            uint32_t run = 0;
            if (writing) {
                int32_t any = 0;
                for (int i = 0; i < MDC_GROUP; i++) any |= indices[x + i];
                while (any && !indices[x + (int)run++]) continue;
            }
            const uint32_t table = c->family + (s.state != 0) * MDC_ALPHABET_TABLES +
                                   MDC_FIRST_RUN + mdc_scale_class(quietness / MDC_GROUP) / 2;
            run = mdc_code_symbol(&s, writing, model, table, run);
            const int zeros = run ? (int)run - 1 : MDC_GROUP;
            MDC_TRACE(if (writing) mdc_trace_zeros(c, x, y, zeros));
            if (trellis) s.state = model->after_zeros[zeros][s.state];
            x += zeros;
            west2 = 0;
        }
        for (; x < end; x++, woken = false) {
            const int32_t known = values[x];
            const uint32_t scale = c->scale[x] + weight * west + weight2 * west2;
            const uint32_t odd = trellis ? s.state & 1 : 0;
            uint32_t shift = 0;
            uint32_t table =
                woken ? c->family + MDC_WOKEN : mdc_coefficient_table(c, scale, known, &shift);
            table += odd * MDC_ALPHABET_TABLES;
            uint32_t index = writing ? (uint32_t)abs(indices[x]) : 0;
            MDC_TRACE(if (writing && !known)
                          mdc_trace_scale(c, x, y, west, west2, index ? 2 * index - odd : 0));
            uint32_t high =
                mdc_code_symbol(&s, writing, model, table, MDC_MIN(index >> shift, MDC_ESCAPE));
            if (__builtin_expect(high == MDC_ESCAPE, 0))
                high += mdc_code_escape(&s, writing, (index >> shift) - MDC_ESCAPE);
            index = shift ? high << shift | mdc_code_bits(&s, writing, index, shift) : high;
            west2 = west;
            if (!index) {
                west = (uint32_t)abs(known);
                if (trellis) s.state = model->next[s.state][0];
                continue;
            }
            const uint32_t magnitude = 2 * MDC_MIN(index, MDC_LARGEST_COEFFICIENT) - odd;
            bool negative = writing && indices[x] < 0;
            if (known) {
                const uint32_t agree = mdc_tables[table].agree;
                const bool differs = negative != (known < 0);
                const uint32_t cost = writing ? mdc_cost(differs ? MDC_CERTAIN - agree : agree) : 0;
                MDC_TRACE(if (writing) mdc_trace_agreement(table, differs));
                negative = mdc_code_flag(&s, writing, agree, differs, cost) != (known < 0);
            } else {
                negative = mdc_code_sign(&s, writing, c, x, y, MDC_MIN(scale, c->ceiling),
                                         magnitude, negative);
            }
            if (writing) {
                if (s.room < 0) goto full;
                s.kept = s.token;
                MDC_TRACE(mdc_trace_value(c, x, y, table, index, magnitude));
            } else {
                const int64_t value = (int64_t)magnitude * 64 + mdc_tables[table].offset[index > 1];
                found->column[count] = (uint8_t)x;
                found->value[count++] = negative ? -value : value;
            }
            const int32_t change = (int32_t)MDC_MIN(magnitude, MDC_LARGEST_VALUE);
            const int32_t value = known + (negative ? -change : change);
            values[x] = MDC_CLAMP(value, -MDC_LARGEST_VALUE, MDC_LARGEST_VALUE);
            west = (uint32_t)abs(values[x]);
            if (trellis) s.state = model->next[s.state][index & 1];
        }
    }
full:
    if (!writing) found->count = count;
    *stream = s;
    return x;
}

/* A segment opens with its place: the tile, and unless it starts there, the coefficient and the
 * trellis state. A reader must check the tile before the rest, and the coefficient after. */
MDC_INLINE uint32_t mdc_code_tile(mdc_stream *s, bool writing, const mdc_tiling *tiling,
                                  uint32_t tile) {
    return mdc_code_bits(s, writing, tile, (uint32_t)mdc_bit_length(tiling->tiles - 1));
}

MDC_INLINE void mdc_code_place(mdc_stream *s, bool writing, const mdc_layer *layer,
                               const mdc_tile *tile, mdc_place *place) {
    if (!mdc_code_bits(s, writing, place->coefficient != 0, 1)) return;
    place->coefficient = mdc_code_bits(s, writing, place->coefficient,
                                       (uint32_t)mdc_bit_length(tile->coefficients - 1));
    if (layer->quantiser == MDC_TRELLIS)
        place->state = mdc_code_bits(s, writing, place->state, MDC_STATE_BITS);
}

#endif
