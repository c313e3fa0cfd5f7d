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

/* A non-zero coefficient, as the reader found it. */
typedef struct mdc_finding {
    uint32_t magnitude; /* in half steps */
    int32_t flip;       /* -1 if it is negative, else 0 */
    int32_t column;
    int32_t offset; /* in 128ths of a step */
} mdc_finding;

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
                              const int8_t *own, const int8_t *north, int channel, bool negative) {
    const int8_t *south = own + (own - north);
    const int32_t across = own[-1] + (hinted ? own[1] : 0);
    const int32_t down = north[0] + (hinted ? south[0] : 0);
    const int32_t slant = north[-1] - north[1] + (hinted ? south[1] - south[-1] : 0);
    int64_t *weight = c->sign_weights;
    const int64_t sum =
        across * weight[0] + down * weight[1] + slant * weight[2] + channel * weight[3];
    int64_t odds = (sum >> 9) + MDC_SIGN_ODDS / 2;
    if (__builtin_expect((uint64_t)odds >= MDC_SIGN_ODDS, 0))
        odds = odds < 0 ? 0 : MDC_SIGN_ODDS - 1;
    const uint32_t positive = c->model->positive[odds];
    MDC_TRACE(if (writing)
                  mdc_trace_sign(c, (const int32_t[]){across, down, slant, channel}, negative));
    const uint32_t cost =
        writing ? c->model->sign_cost[odds ^ (negative * (MDC_SIGN_ODDS - 1))] : 0;
    negative = mdc_code_flag(s, writing, positive, negative, cost);
    const int64_t surprise =
        (!negative * MDC_CERTAIN - (int32_t)positive + (1 << (MDC_SIGN_INERTIA - 1))) >>
        MDC_SIGN_INERTIA;
    weight[0] += surprise * across;
    weight[1] += surprise * down;
    weight[2] += surprise * slant;
    weight[3] += surprise * channel;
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
    if (__builtin_expect(high == MDC_ESCAPE, 0)) {
        high += mdc_code_escape(s, writing, (index >> shift) - MDC_ESCAPE);
        high = MDC_MIN(high, (uint32_t)MDC_LARGEST_COEFFICIENT >> shift);
    }
    return high << shift | mdc_code_bits(s, writing, index, shift);
}

/* One row's coding. The first three fields are constants in each use. */
typedef struct mdc_row_coding {
    bool writing;
    mdc_quantiser quantiser;
    bool hinted;
    mdc_contexts *c;
    int y;
    uint32_t *sizes;
    int8_t *taps;
    const int8_t *north_taps;
    const int8_t *channel_taps;
    const int32_t *indices; /* a writer's */
    mdc_finding *found;     /* a reader's next */
    uint32_t west;          /* the size of the last non-zero index */
    int after_west;         /* the column after it */
} mdc_row_coding;

/* Codes the zeros from column x on, as far as they are in direct classes, and returns the next. */
MDC_INLINE int mdc_code_zeros(mdc_stream *s, const mdc_row_coding *r, int x, int end) {
    const bool trellis = r->quantiser == MDC_TRELLIS;
    const mdc_model *model = r->c->model;
    for (; x < end; x++) {
        const size_t table = r->c->table[x] + (trellis ? s->state & 1 : 0) * MDC_ALPHABET_TABLES;
        const uint32_t zero = model->zero_frequency[table];
        if (r->writing ? r->indices[x] || !zero : mdc_rans_peek(&s->reader) >= zero) break;
        MDC_TRACE(if (r->writing)(mdc_trace_scale(r->c, x, r->y, 0),
                                  mdc_trace_symbol((uint32_t)table, 0)));
        mdc_code_range(s, r->writing, 0, zero, r->writing ? model->zero_cost[table] : 0);
        if (trellis) s->state = model->after_zeros[1][s->state];
    }
    return x;
}

/* Codes the coefficient that mdc_code_zeros stopped at. False if it does not fit. */
MDC_INLINE bool mdc_code_coefficient(mdc_stream *s, mdc_row_coding *r, int x) {
    mdc_contexts *c = r->c;
    const mdc_model *model = c->model;
    const bool writing = r->writing;
    const bool lean = r->quantiser == MDC_DEAD_ZONE;
    const uint32_t odd = r->quantiser == MDC_TRELLIS ? s->state & 1 : 0;
    const uint32_t known = r->hinted ? r->sizes[x] : 0;
    uint32_t table = c->table[x] + odd * MDC_ALPHABET_TABLES;
    uint32_t index = writing ? (uint32_t)abs(r->indices[x]) : 0;
    MDC_TRACE(if (writing && !known) mdc_trace_scale(c, x, r->y, index ? 2 * index - odd : 0));
    if (__builtin_expect(c->table[x] != c->family + MDC_DIRECT_CLASSES, 1)) {
        index = mdc_code_index(s, writing, model, table, index, 0, 1);
    } else {
        uint32_t shift = 0;
        table = mdc_coefficient_table(c, c->scale[x], known, &shift) + odd * MDC_ALPHABET_TABLES;
        index = mdc_code_index(s, writing, model, table, index, shift, 0);
        if (r->quantiser == MDC_TRELLIS && !index) s->state = model->after_zeros[1][s->state];
        if (!index) return true;
    }
    const uint32_t magnitude = 2 * index - odd;
    bool negative = writing && r->indices[x] < 0;
    if (known) {
        const bool differs = negative != (r->taps[x] < 0);
        const uint32_t cost = writing ? model->agreement_cost[table][differs] : 0;
        MDC_TRACE(if (writing) mdc_trace_agreement(table, differs));
        negative =
            mdc_code_flag(s, writing, mdc_tables[table].agree, differs, cost) != (r->taps[x] < 0);
    } else if (lean) {
        negative = mdc_code_bits(s, writing, negative, 1);
    } else {
        negative = mdc_code_sign(s, writing, r->hinted, c, r->taps + x, r->north_taps + x,
                                 r->channel_taps[x], negative);
    }
    const int32_t flip = -(int32_t)negative;
    if (writing) {
        if (s->room < 0) return false;
        s->kept = s->token;
        MDC_TRACE(mdc_trace_value(c, x, r->y, table, index, magnitude));
    } else {
        *r->found++ = (mdc_finding){magnitude, flip, x, mdc_tables[table].offset[index > 1]};
    }
    const int32_t size = (int32_t)MDC_MIN(magnitude, MDC_LARGEST_VALUE);
    if (known) {
        mdc_field_add(c->own, r->y * c->own->stride + x, (size ^ flip) - flip);
    } else {
        r->sizes[x] = (uint32_t)size;
        if (!lean) r->taps[x] = (int8_t)((MDC_MIN(size, MDC_LARGEST_TAP) ^ flip) - flip);
    }
    if (lean) return true;
    mdc_row_add_west(c, r->hinted, x + 1, (uint32_t)size, r->west & (0U - (r->after_west == x)));
    r->west = (uint32_t)size;
    r->after_west = x + 1;
    if (r->quantiser == MDC_TRELLIS) s->state = model->next[s->state][index & 1];
    return true;
}

/* Codes a row from column x on. A writer returns the column of the first index that does not fit,
 * with the state before it. Otherwise the block's width is returned. */
MDC_INLINE int mdc_code_row_as(mdc_stream *s, mdc_row_coding *r, mdc_quantiser quantiser,
                               bool hinted, int x) {
    mdc_contexts *c = r->c;
    const int width = c->block->width;
    r->quantiser = quantiser;
    r->hinted = hinted;
    mdc_row_enter(c, r->y, quantiser == MDC_DEAD_ZONE, hinted);
    /* A row's first coefficient takes its northern neighbour for both western ones. */
    const uint32_t north = r->sizes[x - c->own->stride];
    if (quantiser != MDC_DEAD_ZONE) mdc_row_add_west(c, hinted, x, north, north);
    c->scale[width] = MDC_LEAST_SCALE; /* the last coefficient adds to it */
    while (x < width) {
        const int end = MDC_MIN((x | (MDC_GROUP - 1)) + 1, width);
        const uint32_t quietness = end - x == MDC_GROUP ? mdc_row_quietness(c, x) : UINT32_MAX;
        if (quietness < (quantiser == MDC_DEAD_ZONE ? 2U : 1U) * MDC_QUIET) {
            const uint32_t run =
                mdc_code_run(s, r->writing, c, quietness, r->writing ? r->indices + x : NULL);
            const int zeros = run ? (int)run - 1 : MDC_GROUP;
            MDC_TRACE(if (r->writing) mdc_trace_zeros(c, x, r->y, zeros));
            if (quantiser == MDC_TRELLIS) s->state = c->model->after_zeros[zeros][s->state];
            x += zeros;
            if (!run) continue;
            c->table[x] = c->family + MDC_WOKEN;
        }
        for (; (x = mdc_code_zeros(s, r, x, end)) < end; x++)
            if (!mdc_code_coefficient(s, r, x)) return x;
    }
    return x;
}

/* A writer gives `indices`. A reader gives `found`, which is moved past the row's findings. */
MDC_INLINE int mdc_code_row(mdc_stream *stream, bool writing, mdc_quantiser quantiser,
                            mdc_contexts *c, int x, int y, const int32_t *indices,
                            mdc_finding **found) {
    const ptrdiff_t start = y * c->own->stride;
    mdc_stream s = *stream;
    mdc_row_coding r = {.writing = writing,
                        .c = c,
                        .y = y,
                        .sizes = c->own->sizes + start,
                        .taps = c->own->taps + start,
                        .north_taps = c->own->taps + start - c->own->stride,
                        .channel_taps = c->channel->taps + y * c->channel->stride,
                        .indices = indices,
                        .found = writing ? NULL : *found,
                        .after_west = -1};
    x = c->hinted || quantiser == MDC_EXACT ? mdc_code_row_as(&s, &r, quantiser, true, x)
                                            : mdc_code_row_as(&s, &r, quantiser, false, x);
    if (writing)
        *stream = (mdc_stream){.token = s.token, .kept = s.kept, .room = s.room, .state = s.state};
    else *stream = (mdc_stream){.reader = s.reader, .state = s.state};
    if (!writing) *found = r.found;
    return x;
}

/* Defines `name`, with a function of its own for each quantiser, so that each has the registers to
 * itself. `name##_as` takes the quantiser before the same arguments. */
#define MDC_FOR_QUANTISERS(name, parameters, arguments)                                            \
    MDC_KERNEL(name##_dead_zone, parameters, arguments) {                                          \
        name##_as(MDC_DEAD_ZONE, MDC_UNPACK arguments);                                            \
    }                                                                                              \
    MDC_KERNEL(name##_trellis, parameters, arguments) {                                            \
        name##_as(MDC_TRELLIS, MDC_UNPACK arguments);                                              \
    }                                                                                              \
    MDC_KERNEL(name##_exact, parameters, arguments) {                                              \
        name##_as(MDC_EXACT, MDC_UNPACK arguments);                                                \
    }                                                                                              \
    static void name(bool vector, mdc_quantiser quantiser, MDC_UNPACK parameters) {                \
        (quantiser == MDC_DEAD_ZONE ? name##_dead_zone                                             \
         : quantiser == MDC_TRELLIS ? name##_trellis                                               \
                                    : name##_exact)(vector, MDC_UNPACK arguments);                 \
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
