/* Trellis-coded quantisation: the Viterbi search for the indices of least distortion plus lambda
 * times rate. Even states reconstruct at even numbers of half steps, odd states at odd ones and
 * zero, and each index's parity picks the next state.
 *
 * Rates come from the real contexts, with two guesses: the rows above are those of the best path
 * so far, and the western neighbours are rounded on their own. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "entropy/quantise.h"
#include "entropy/tune.h"

enum { HALF = MDC_STATES / 2, LANES = 8, VECTORS = MDC_STATES / LANES };

#define UNREACHED 1e30F

typedef float floats __attribute__((vector_size(4 * LANES)));
typedef int32_t integers __attribute__((vector_size(4 * LANES)));
typedef uint32_t words __attribute__((vector_size(4 * LANES)));

/* For each state, the cost of the best path to it and that path's last parities. */
typedef struct paths {
    union {
        float cost[MDC_STATES];
        floats cost_vector[VECTORS];
    };
    union {
        uint32_t history[MDC_STATES];
        words history_vector[VECTORS];
    };
} paths;

static int predecessor(int state, int parity) {
    const int odd = state / HALF;
    return (state ^ odd * MDC_STATE_FEEDBACK ^ parity * MDC_PARITY_FEEDBACK) << 1 | odd;
}

/* Add, compare, select. `branch` is indexed by the parities of the state and of the index. */
MDC_INLINE void advance_scalar(paths *p, float branch[2][2]) {
    float cost[MDC_STATES];
    for (int state = 0; state < MDC_STATES; state++) {
        const float even = p->cost[predecessor(state, 0)] + branch[state / HALF][0];
        const float odd = p->cost[predecessor(state, 1)] + branch[state / HALF][1];
        cost[state] = odd < even ? odd : even;
        p->history[state] = p->history[state] << 1 | (odd < even);
    }
    memcpy(p->cost, cost, sizeof cost);
}

#if defined(__clang__)
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (integers){__VA_ARGS__})
#endif

/* Vector v of the costs of states (2 * (i ^ mask) + odd), for i from 0 up. */
#define LANE(i, mask, odd) (2 * (((i) ^ (mask)) % LANES) + (odd))
#define GATHER(cost, v, mask, odd)                                                                 \
    SHUFFLE((cost)[2 * ((v) ^ (mask) % HALF / LANES)],                                             \
            (cost)[2 * ((v) ^ (mask) % HALF / LANES) + 1], LANE(0, mask, odd), LANE(1, mask, odd), \
            LANE(2, mask, odd), LANE(3, mask, odd), LANE(4, mask, odd), LANE(5, mask, odd),        \
            LANE(6, mask, odd), LANE(7, mask, odd))

MDC_INLINE void advance_vector(paths *p, float branch[2][2]) {
    enum { FLIP = MDC_PARITY_FEEDBACK, ODD = MDC_STATE_FEEDBACK };
    floats by[VECTORS][2];
    for (int v = 0; v < VECTORS / 2; v++) {
        by[v][0] = GATHER(p->cost_vector, v, 0, 0) + branch[0][0];
        by[v][1] = GATHER(p->cost_vector, v, FLIP, 0) + branch[0][1];
        by[v + VECTORS / 2][0] = GATHER(p->cost_vector, v, ODD, 1) + branch[1][0];
        by[v + VECTORS / 2][1] = GATHER(p->cost_vector, v, ODD ^ FLIP, 1) + branch[1][1];
    }
    for (int v = 0; v < VECTORS; v++) {
        const integers odd = by[v][1] < by[v][0];
        p->cost_vector[v] = (floats)(((integers)by[v][1] & odd) | ((integers)by[v][0] & ~odd));
        p->history_vector[v] = (p->history_vector[v] << 1) - (words)odd;
    }
}

/* The lower of the two indices whose reconstructions lie around `size`. */
MDC_INLINE uint32_t lower_index(float size, uint32_t odd) { return ((uint32_t)size + odd) / 2; }

MDC_INLINE float size_at(const float *values, ptrdiff_t at) {
    return MDC_MIN(fabsf(values[at]), (float)MDC_LARGEST_COEFFICIENT);
}

typedef struct prices {
    float lambda;  /* for a unit of cost */
    float nonzero; /* on top of the symbol: the sign, and the harm to later contexts */
} prices;

/* Fills in the two branches from states of one parity, as gains over leaving `size` uncoded.
 * Returns whether the even one takes the index 0 in place of 2. */
MDC_INLINE bool weigh(const mdc_model *model, uint32_t table, uint32_t shift, uint32_t odd,
                      float size, prices price, float branch[2]) {
    const uint32_t *cost = model->cost[table];
    const uint32_t lower = lower_index(size, odd);
    const int8_t *offset = mdc_tables[table].offset;
    const float zero = size * size + price.lambda * (float)(int32_t)cost[0];
    for (uint32_t index = lower; index <= lower + 1; index++) {
        const float error =
            (size - (float)(int32_t)(2 * index - odd)) - (float)offset[index > 1] * (1.0F / 64);
        const float rate = (float)(int32_t)cost[MDC_MIN(index >> shift, MDC_ESCAPE)];
        const float coded = error * error + price.lambda * rate + price.nonzero;
        branch[index & 1] = index ? coded : zero;
    }
    const bool zeroed = zero < branch[0];
    branch[0] = zeroed ? zero : branch[0];
    return zeroed;
}

/* Where step t stands among the block's coefficients. */
static int position(const mdc_quantising *q, int t, int width) {
    return q->steps[t].y * width + q->steps[t].x;
}

/* Follows the path that is in `state` after step `end` - 1 back to step `start`, and writes its
 * indices and, if `field` is given, adds its values there. */
MDC_INLINE void trace_back(const mdc_contexts *c, const mdc_quantising *q, int start, int end,
                           int state, const mdc_field *field) {
    const int width = c->block->width;
    for (int t = end - 1; t >= start; t--) {
        const int newest = MDC_MIN(t | 31, end - 1);
        const uint32_t parity = q->history[t / 32][state] >> (newest - t) & 1;
        state = predecessor(state, (int)parity);
        const uint32_t odd = state & 1;
        const mdc_trellis_step step = q->steps[t];
        const ptrdiff_t at = step.y * q->pitch + step.x;
        uint32_t index = lower_index(size_at(q->values, at), odd);
        index += (index ^ parity) & 1;
        index = (step.zeroed >> odd & ~parity & 1) ? 0 : index;
        const int32_t sign = q->values[at] < 0 ? -1 : 1;
        q->indices[at] = sign * (int32_t)index;
        if (field) {
            int32_t *value = field->values + step.y * field->stride + step.x;
            *value += sign * (int32_t)MDC_MIN(2 * index - (odd & (index != 0)), MDC_LARGEST_VALUE);
            *value = MDC_CLAMP(*value, -MDC_LARGEST_VALUE, MDC_LARGEST_VALUE);
        }
        const int zeros = t > start && step.x % MDC_GROUP == 0
                              ? position(q, t, width) - position(q, t - 1, width) - 1
                              : 0;
        if (zeros)
            state = c->model->after_zeros[(MDC_STATE_PERIOD - zeros % MDC_STATE_PERIOD) %
                                          MDC_STATE_PERIOD][state];
    }
}

MDC_INLINE void pass_zeros(const mdc_model *model, paths *p, int zeros) {
    float cost[MDC_STATES];
    const uint8_t *after = model->after_zeros[zeros % MDC_STATE_PERIOD];
    for (int state = 0; state < MDC_STATES; state++) cost[after[state]] = p->cost[state];
    memcpy(p->cost, cost, sizeof cost);
}

/* Returns the best state, and takes its cost off all, so that floats keep their precision. */
MDC_INLINE int settle(paths *p) {
    int best = 0;
    float least = p->cost[0];
    for (int state = 1; state < MDC_STATES; state++) {
        best = p->cost[state] < least ? state : best;
        least = MDC_MIN(p->cost[state], least);
    }
    for (int state = 0; state < MDC_STATES; state++) p->cost[state] -= least;
    return best;
}

/* What each value would come to if it were rounded on its own. */
MDC_INLINE void round_roughly(const mdc_quantising *q, ptrdiff_t count, float zone) {
    float *restrict rough = q->rough;
    const float *restrict values = q->values;
    for (ptrdiff_t i = 0; i < count; i++) {
        const float size = MDC_MIN(fabsf(values[i]), (float)MDC_LARGEST_VALUE);
        rough[i] = size < zone ? 0 : size;
    }
    memset(rough + count, 0, 2 * (size_t)q->pitch * sizeof *rough);
}

/* The scales of a row, and the price of a non-zero index in each column. An index raises the
 * scales of the coefficients after it, which pays if they are large and costs if they are not. */
MDC_INLINE void prepare_row(const mdc_contexts *c, const mdc_quantising *q, int y, float lambda,
                            uint32_t *restrict scale, float *restrict nonzero) {
    const int width = c->block->width;
    const float *restrict rough = q->rough + y * q->pitch;
    const float *restrict south = rough + q->pitch;
    const int32_t *restrict known = c->own->values + y * c->own->stride;
    uint32_t sizes[MDC_ROW];
    sizes[0] = sizes[1] = (uint32_t)abs(known[-c->own->stride]);
    for (int x = 0; x < width; x++)
        sizes[x + 2] = known[x] ? (uint32_t)abs(known[x]) : (uint32_t)(int32_t)(rough[x] + 0.3F);
    const uint32_t weight = c->weights[MDC_WEST];
    const uint32_t weight2 = c->weights[MDC_WEST2];
    const float base = TUNE(4, 1.0F), gain = TUNE(5, 1.0F), floor = TUNE(6, 0.3F);
    for (int x = 0; x < width; x++) {
        scale[x] = c->scale[x] + weight * sizes[x + 1] + weight2 * sizes[x];
        const float behind =
            (float)(int32_t)MDC_MIN(scale[x], MDC_KNOWN_MARK) / (1 << MDC_SCALE_BITS);
        const float ahead =
            0.25F * (rough[x + 1] + south[x]) +
            0.125F * (rough[x + 2] + south[x - 1] + south[x + 1] + south[x + q->pitch]);
        const float harm = (behind + floor - ahead) / ((behind + floor + ahead) * (1 + behind));
        nonzero[x] = lambda * (base + gain * harm);
    }
}

MDC_INLINE bool worth_searching(const mdc_contexts *c, const float *values, int x, int end,
                                float least_worth) {
    if (end - x < MDC_GROUP || c->group_scale[x / MDC_GROUP] >= MDC_QUIET) return true;
    int any = 0;
    for (int i = 0; i < MDC_GROUP; i++) any |= fabsf(values[x + i]) >= least_worth;
    return any;
}

MDC_INLINE void search(mdc_contexts *c, float lambda, float least_worth, mdc_quantising *q,
                       bool vector) {
    const int width = c->block->width;
    const ptrdiff_t count = c->block->height * q->pitch;
    round_roughly(q, count, least_worth * TUNE(7, 1.0F));
    memset(q->indices, 0, (size_t)count * sizeof *q->indices);
    paths p = {0};
    for (int state = 1; state < MDC_STATES; state++) p.cost[state] = UNREACHED;
    int steps = 0;
    int zeros = 0;
    int best = 0;
    for (int y = 0; y < c->block->height; y++) {
        mdc_contexts_enter_row(c, y);
        const float *values = q->values + y * q->pitch;
        const int32_t *known = c->own->values + y * c->own->stride;
        uint32_t scale[MDC_ROW];
        float nonzero[MDC_ROW];
        const int row_start = steps;
        for (int group = 0; group < width; group += MDC_GROUP) {
            const int end = MDC_MIN(group + MDC_GROUP, width);
            if (!worth_searching(c, values, group, end, least_worth * TUNE(8, 1.15F))) {
                zeros += MDC_GROUP;
                continue;
            }
            if (steps == row_start) prepare_row(c, q, y, lambda, scale, nonzero);
            if (zeros) pass_zeros(c->model, &p, zeros);
            zeros = 0;
            float branch[MDC_GROUP][2][2];
            for (int x = group; x < end; x++) {
                uint32_t shift = 0;
                const uint32_t table = mdc_coefficient_table(c, scale[x], known[x], &shift);
                const prices price = {lambda / MDC_BIT, shift ? 0 : nonzero[x]};
                const float size = size_at(values, x);
                float (*own)[2] = branch[x - group];
                const int zeroed =
                    weigh(c->model, table, shift, 0, size, price, own[0]) |
                    weigh(c->model, table + MDC_ALPHABET_TABLES, shift, 1, size, price, own[1])
                        << 1;
                q->steps[steps + x - group] =
                    (mdc_trellis_step){(uint16_t)x, (uint16_t)y, (uint8_t)zeroed};
            }
            paths local = p;
            for (int i = 0; i < end - group; i++, steps++) {
                (vector ? advance_vector : advance_scalar)(&local, branch[i]);
                if (steps % 32 == 31)
                    memcpy(q->history[steps / 32], local.history, sizeof local.history);
            }
            p = local;
        }
        if (steps == row_start) continue;
        memcpy(q->history[steps / 32], p.history, sizeof p.history);
        best = settle(&p);
        trace_back(c, q, row_start, steps, best, c->own);
    }
    trace_back(c, q, 0, steps, best, NULL);
}

static MDC_SCALAR void search_scalar(mdc_contexts *c, float lambda, float least_worth,
                                     mdc_quantising *q) {
    search(c, lambda, least_worth, q, false);
}

static MDC_VECTOR void search_vector(mdc_contexts *c, float lambda, float least_worth,
                                     mdc_quantising *q) {
    search(c, lambda, least_worth, q, true);
}

void mdc_trellis_search(mdc_contexts *contexts, float lambda, float least_worth,
                        mdc_quantising *q) {
    (contexts->vector ? search_vector : search_scalar)(contexts, lambda, least_worth, q);
}
