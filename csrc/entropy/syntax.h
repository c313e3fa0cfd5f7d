/* The symbols of a block, written once for both directions: `writing` is a constant in each use. */
#ifndef MDC_ENTROPY_SYNTAX_H
#define MDC_ENTROPY_SYNTAX_H

#include <stdlib.h>

#include "base/bits.h"

#include "entropy/rans.h"
#include "entropy/row.h"
#include "entropy/trace.h"

enum { MDC_SIGN_INERTIA = 10 };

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
    int column[MDC_WIDEST_BLOCK];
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

/* A symbol that is known to be at least `least`. */
MDC_INLINE uint32_t mdc_code_symbol(mdc_stream *s, bool writing, const mdc_model *model,
                                    uint32_t table, uint32_t symbol, uint32_t least) {
    const uint16_t *cumulative = mdc_tables[table].cumulative;
    if (!writing) {
        const uint32_t slot = mdc_rans_peek(&s->reader);
        symbol = least + (slot >= cumulative[least + 1]) + (slot >= cumulative[least + 2]) +
                 (slot >= cumulative[least + 3]);
        while (__builtin_expect(slot >= cumulative[symbol + 1], 0)) symbol++;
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

/* The sign, by logistic regression on the neighbours. The weights adapt within a block, and so
 * learn its edge direction and its colour. True for negative. */
MDC_INLINE bool mdc_code_sign(mdc_stream *s, bool writing, bool hinted, mdc_contexts *c,
                              const int8_t *own, int channel, bool negative) {
    const ptrdiff_t stride = c->own->stride;
    int32_t tap[MDC_SIGN_TAPS] = {own[-1], own[-stride], own[-stride - 1] - own[-stride + 1],
                                  channel};
    if (hinted) {
        tap[0] += own[1];
        tap[1] += own[stride];
        tap[2] += own[stride + 1] - own[stride - 1];
    }
    int32_t *weight = c->sign_weights;
    const int32_t sum =
        tap[0] * weight[0] + tap[1] * weight[1] + tap[2] * weight[2] + tap[3] * weight[3];
    const int odds = MDC_CLAMP((sum >> 9) + MDC_SIGN_ODDS / 2, 0, MDC_SIGN_ODDS - 1);
    const uint32_t positive = c->model->positive[odds];
    MDC_TRACE(if (writing) mdc_trace_sign(c, tap, negative));
    const uint32_t cost =
        writing ? c->model->sign_cost[odds ^ (negative * (MDC_SIGN_ODDS - 1))] : 0;
    negative = mdc_code_flag(s, writing, positive, negative, cost);
    const int32_t surprise =
        (!negative * MDC_CERTAIN - (int32_t)positive + (1 << (MDC_SIGN_INERTIA - 1))) >> MDC_SIGN_INERTIA;
    for (int i = 0; i < MDC_SIGN_TAPS; i++) weight[i] += surprise * tap[i];
    return negative;
}

/* Where in a quiet group the first non-zero index stands, from 1; 0 if there is none. */
MDC_INLINE uint32_t mdc_code_run(mdc_stream *s, bool writing, const mdc_contexts *c,
                                 uint32_t quietness, const int32_t *indices) {
    const uint32_t table = c->family + (s->state != 0) * MDC_ALPHABET_TABLES + MDC_FIRST_RUN +
                           mdc_scale_class(quietness / MDC_GROUP) / 2;
    const uint16_t *cumulative = mdc_tables[table].cumulative;
    uint32_t run = 0;
    if (writing) {
        uint32_t found = 0;
        static const uint32_t bit[MDC_GROUP] = {1,   2,   4,    8,    16,   32,   64,    128,
                                                256, 512, 1024, 2048, 4096, 8192, 16384, 32768};
#pragma GCC unroll 1
        for (int i = 0; i < MDC_GROUP; i++) found |= bit[i] & (0U - (indices[i] != 0));
        run = (uint32_t)__builtin_ffs((int)found);
        MDC_TRACE(mdc_trace_symbol(table, run));
    } else {
        const uint16_t slot = (uint16_t)mdc_rans_peek(&s->reader);
        uint16_t passed = 0;
        if (slot >= cumulative[1]) {
#pragma GCC unroll 1
            for (int i = 1; i <= MDC_GROUP; i++)
                passed = (uint16_t)(passed + (slot >= cumulative[i]));
        }
        run = passed;
    }
    mdc_code_range(s, writing, cumulative[run], (uint32_t)(cumulative[run + 1] - cumulative[run]),
                   writing ? c->model->cost[table][run] : 0);
    return run;
}

/* A magnitude that is at least `least`, with `shift` raw low bits. */
MDC_INLINE uint32_t mdc_code_index(mdc_stream *s, bool writing, const mdc_model *model,
                                   uint32_t table, uint32_t index, uint32_t shift, uint32_t least) {
    uint32_t high =
        mdc_code_symbol(s, writing, model, table, MDC_MIN(index >> shift, MDC_ESCAPE), least);
    if (__builtin_expect(high == MDC_ESCAPE, 0))
        high = MDC_MIN(MDC_ESCAPE + mdc_code_escape(s, writing, (index >> shift) - MDC_ESCAPE),
                       (uint32_t)MDC_LARGEST_COEFFICIENT >> shift);
    return high << shift | mdc_code_bits(s, writing, index, shift);
}

/* Codes row y from column x on. A writer takes `indices`, and returns the column of the first that
 * does not fit, with the state before it. Otherwise the block's width is returned. */
MDC_INLINE int mdc_code_row_as(mdc_stream *stream, bool writing, mdc_quantiser quantiser, bool hinted, mdc_contexts *restrict c, int x, int y, const int32_t *indices,
                               mdc_findings *restrict found) {
    const bool trellis = quantiser == MDC_TRELLIS;
 const bool lean = quantiser == MDC_DEAD_ZONE;
 mdc_row_enter(c, y, lean, hinted);
 mdc_stream s = *stream;
    const mdc_model *model = c->model;
    const int width = c->block->width;
    const ptrdiff_t start = y * c->own->stride;
    uint32_t *sizes = c->own->sizes + start;
    int8_t *taps = c->own->taps + start;
    const int8_t *channel = c->channel->taps + y * c->channel->stride;
    /* A row's first coefficient takes its northern neighbour for both western ones. */
    uint32_t west = sizes[x - c->own->stride];
    int after_west = -1; /* the column after the last non-zero index, whose size is `west` */
    mdc_row_add_west(c, hinted, x, west, lean ? 0 : west);
    int count = 0;
    while (x < width) {
        const int end = MDC_MIN((x | (MDC_GROUP - 1)) + 1, width);
        const uint32_t quietness = end - x == MDC_GROUP ? mdc_row_quietness(c, x) : MDC_QUIET;
        bool woken = quietness < MDC_QUIET;
        if (woken) {
            const uint32_t run =
                mdc_code_run(&s, writing, c, quietness, writing ? indices + x : NULL);
            const int zeros = run ? (int)run - 1 : MDC_GROUP;
            MDC_TRACE(if (writing) mdc_trace_zeros(c, x, y, zeros));
            if (trellis) s.state = model->after_zeros[zeros][s.state];
            x += zeros;
            if (!run) continue;
            c->table[x] = c->family + MDC_WOKEN;
        }
        for (; x < end; x++) {
            const uint32_t odd = trellis ? s.state & 1 : 0;
            uint32_t table = c->table[x] + odd * MDC_ALPHABET_TABLES;
            const uint32_t zero = model->zero_frequency[table];
            uint32_t index = writing ? (uint32_t)abs(indices[x]) : 0;
            MDC_TRACE(if (writing && !sizes[x])
                          mdc_trace_scale(c, x, y, index ? 2 * index - odd : 0));
            if (writing ? !index && zero : mdc_rans_peek(&s.reader) < zero) {
                MDC_TRACE(if (writing) mdc_trace_symbol(table, 0));
                mdc_code_range(&s, writing, 0, zero, writing ? model->zero_cost[table] : 0);
                if (trellis) s.state = model->after_zeros[1][s.state];
                continue;
            }
            const uint32_t known = hinted ? sizes[x] : 0;
            if (zero || woken) {
                index = mdc_code_index(&s, writing, model, table, index, 0, 1);
                woken = false;
            } else {
                uint32_t shift = 0;
                table = mdc_coefficient_table(c, c->scale[x], known, &shift) +
                        odd * MDC_ALPHABET_TABLES;
                index = mdc_code_index(&s, writing, model, table, index, shift, 0);
                if (trellis && !index) s.state = model->after_zeros[1][s.state];
                if (!index) continue;
            }
            const uint32_t magnitude = 2 * index - odd;
            bool negative = writing && indices[x] < 0;
            if (known) {
                const uint32_t agree = mdc_tables[table].agree;
                const bool differs = negative != (taps[x] < 0);
                const uint32_t cost = writing ? model->agreement_cost[table][differs] : 0;
                MDC_TRACE(if (writing) mdc_trace_agreement(table, differs));
                negative = mdc_code_flag(&s, writing, agree, differs, cost) != (taps[x] < 0);
            } else if (lean) {
                negative = mdc_code_bits(&s, writing, negative, 1);
            } else {
                negative = mdc_code_sign(&s, writing, hinted, c, taps + x, channel[x], negative);
            }
            const int32_t flip = -(int32_t)negative;
            if (writing) {
                if (s.room < 0) goto full;
                s.kept = s.token;
                MDC_TRACE(mdc_trace_value(c, x, y, table, index, magnitude));
            } else {
                const int64_t value = (int64_t)magnitude * 64 + mdc_tables[table].offset[index > 1];
                found->column[count] = x;
                found->value[count++] = (value ^ flip) - flip;
            }
            const int32_t size = (int32_t)MDC_MIN(magnitude, MDC_LARGEST_VALUE);
            if (known) {
                mdc_field_add(c->own, start + x, (size ^ flip) - flip);
            } else {
                sizes[x] = (uint32_t)size;
                if (!lean) taps[x] = (int8_t)((MDC_MIN(size, MDC_LARGEST_TAP) ^ flip) - flip);
            }
            if (x + 1 < width)
                mdc_row_add_west(c, hinted, x + 1, (uint32_t)size, lean ? 0 : west & (0U - (after_west == x)));
            west = (uint32_t)size;
            after_west = x + 1;
            if (trellis) s.state = model->next[s.state][index & 1];
        }
    }
full:
    if (!writing) found->count = count;
    *stream = s;
    return x;
}

MDC_INLINE int mdc_code_row(mdc_stream *s, bool writing, mdc_contexts *c, int x, int y,
                            const int32_t *indices, mdc_findings *found) {
#define MDC_ROW_AS(quantiser) (c->hinted ? mdc_code_row_as(s, writing, quantiser, true, c, x, y, indices, found) : mdc_code_row_as(s, writing, quantiser, false, c, x, y, indices, found))
    if (c->layer->quantiser == MDC_TRELLIS) return MDC_ROW_AS(MDC_TRELLIS);
    if (c->layer->quantiser == MDC_DEAD_ZONE) return MDC_ROW_AS(MDC_DEAD_ZONE);
    return mdc_code_row_as(s, writing, MDC_EXACT, true, c, x, y, indices, found);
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
