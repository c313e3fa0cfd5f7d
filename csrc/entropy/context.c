#include "entropy/context.h"

#include <stdlib.h>
#include <string.h>

enum { BORDER = 2, LANES = 8 };

static const int32_t zeros[MDC_ROW];

static size_t field_stride(int width) { return (size_t)MDC_CEIL_DIV(width, LANES) * LANES + LANES; }

static size_t field_size(int width, int height) {
    return field_stride(width) * (size_t)(height + 2 * BORDER) + LANES;
}

mdc_contexts *mdc_contexts_take(mdc_arena *arena, const mdc_tiling *tiling, const mdc_layer *layer,
                                const mdc_hints *hints) {
    const mdc_pyramid *pyramid = tiling->pyramid;
    size_t size = 0;
    size_t largest = 0;
    for (int level = 0; level <= tiling->depth; level++) {
        const uint32_t side = 1U << (tiling->bits - 1 - level);
        const size_t one =
            field_size((int)MDC_MIN(side, pyramid->width), (int)MDC_MIN(side, pyramid->height));
        largest = MDC_MAX(largest, one);
        size += 3 * one;
    }
    mdc_contexts *contexts = mdc_take_zeroed(arena, 1, sizeof *contexts);
    int32_t *memory = mdc_take(arena, 2 * (size + largest) * pyramid->channels, sizeof *memory);
    uint32_t *scratch = mdc_take(arena, largest, sizeof *scratch);
    if (arena->failed) return NULL;
    contexts->model = mdc_model_get();
    contexts->tiling = tiling;
    contexts->layer = layer;
    contexts->hints = hints;
    contexts->vector = arena->ctx->vector;
    contexts->memory = memory;
    contexts->scratch = scratch;
    return contexts;
}

void mdc_contexts_enter_tile(mdc_contexts *contexts, uint32_t position) {
    mdc_tile_at(contexts->tiling, position, &contexts->tile);
    mdc_contexts_forget(contexts);
}

void mdc_contexts_forget(mdc_contexts *contexts) {
    int32_t *memory = contexts->memory;
    for (int b = 0; b < contexts->tile.blocks; b++) {
        const mdc_block *block = &contexts->tile.block[b];
        const size_t stride = field_stride(block->width);
        const size_t size = field_size(block->width, block->height);
        contexts->field[b] = (mdc_field){.values = memory + BORDER * stride + LANES,
                                         .around = (uint32_t *)memory + size,
                                         .stride = (ptrdiff_t)stride};
        memory += 2 * size;
    }
}

uint64_t mdc_band_step(uint32_t step_code, const mdc_subband *band) {
    return step_code ? MDC_MAX(mdc_step(step_code) * band->weight >> 16, 256) : 256;
}

uint32_t mdc_step_ratio(uint32_t earlier_code, uint32_t later_code, const mdc_subband *band) {
    const uint64_t ratio =
        (mdc_band_step(earlier_code, band) << 8) / mdc_band_step(later_code, band);
    return (uint32_t)MDC_CLAMP(ratio, 128, 1 << 19);
}

MDC_KERNEL(find_hints, (const int8_t *hints, size_t pitch, int width, int height, bool *found),
           (hints, pitch, width, height, found)) {
    int8_t any = 0;
    for (int y = 0; y < height && !any; y++, hints += pitch)
        for (int x = 0; x < width; x++) any |= hints[x];
    *found = any;
}

MDC_KERNEL(scale_hints,
           (const int8_t *restrict hints, size_t pitch, int width, int height, int32_t ratio,
            int32_t *restrict values, ptrdiff_t stride),
           (hints, pitch, width, height, ratio, values, stride)) {
    for (int y = 0; y < height; y++, hints += pitch, values += stride)
        for (int x = 0; x < width; x++) values[x] = hints[x] * ratio / 512;
}

static const int8_t *block_hints(const mdc_contexts *contexts, const mdc_block *block) {
    return contexts->hints->values + block->band->first + (size_t)block->y * block->band->width +
           block->x;
}

static bool has_hints(const mdc_contexts *contexts, const mdc_block *block) {
    bool found = false;
    if (contexts->hints->values)
        find_hints(contexts->vector, block_hints(contexts, block), block->band->width, block->width,
                   block->height, &found);
    return found;
}

static void fill(const mdc_contexts *contexts, const mdc_block *block, mdc_field *field,
                 bool hinted) {
    memset(field->values - BORDER * field->stride - LANES, 0,
           field_size(block->width, block->height) * sizeof(int32_t));
    if (hinted) {
        const uint32_t ratio =
            mdc_step_ratio(contexts->hints->step_code, contexts->layer->step_code, block->band);
        scale_hints(contexts->vector, block_hints(contexts, block), block->band->width,
                    block->width, block->height, (int32_t)ratio, field->values, field->stride);
    }
    field->loaded = true;
    field->blank = field->summed = false;
}

MDC_KERNEL(sum_around,
           (const int32_t *restrict values, ptrdiff_t stride, ptrdiff_t count,
            uint32_t *restrict down, uint32_t *restrict around),
           (values, stride, count, down, around)) {
    for (ptrdiff_t i = 0; i < count; i++)
        down[i + 1] =
            (uint32_t)(abs(values[i - stride]) + 2 * abs(values[i]) + abs(values[i + stride]));
    down[0] = down[count + 1] = 0;
    for (ptrdiff_t i = 0; i < count; i++) around[i] = down[i] + 2 * down[i + 1] + down[i + 2];
}

/* The field of a block that lends context, or NULL if it has none to give. */
static const mdc_field *lender(mdc_contexts *contexts, int number) {
    if (number < 0) return NULL;
    const mdc_block *block = &contexts->tile.block[number];
    mdc_field *field = &contexts->field[number];
    if (!field->loaded) {
        field->loaded = field->blank = true;
        if (has_hints(contexts, block)) fill(contexts, block, field, true);
    }
    if (field->blank) return NULL;
    /* One row more than it has: a borrower may be that much higher. */
    if (!field->summed)
        sum_around(contexts->vector, field->values, field->stride,
                   field->stride * (block->height + 1), contexts->scratch, field->around);
    field->summed = true;
    return field;
}

/* 0 if this segment has not coded the block, 1 if it was empty, else 2. */
static uint32_t standing(const mdc_contexts *contexts, int number) {
    if (number < 0 || !contexts->field[number].whole) return 0;
    return contexts->field[number].empty ? 1 : 2;
}

bool mdc_block_declares(const mdc_contexts *contexts, int number) {
    const mdc_block *block = &contexts->tile.block[number];
    return !standing(contexts, block->parent) && !standing(contexts, block->sibling[0]);
}

uint32_t mdc_block_table(mdc_contexts *contexts, int number) {
    const mdc_block *block = &contexts->tile.block[number];
    uint32_t table = standing(contexts, block->parent);
    table = 3 * table + standing(contexts, block->sibling[0]);
    table = 3 * table + standing(contexts, block->previous_channel);
    table = 2 * table + has_hints(contexts, block);
    table = 2 * table + (block->width * block->height > 256);
    return MDC_FIRST_BLOCK_TABLE + table;
}

static void choose_tables(mdc_contexts *contexts) {
    static const uint32_t alphabet[] = {[MDC_DEAD_ZONE] = 0, [MDC_TRELLIS] = 1, [MDC_EXACT] = 3};
    const uint32_t first = alphabet[contexts->layer->quantiser] * MDC_ALPHABET_TABLES;
    contexts->family = first;
    contexts->ceiling = UINT32_MAX;
    if (!contexts->hints->values) return;
    const uint32_t ratio = mdc_step_ratio(contexts->hints->step_code, contexts->layer->step_code,
                                          contexts->block->band);
    contexts->family += MDC_SLOTS * (ratio < 448 ? 1 : ratio < 768 ? 2 : ratio < 1536 ? 3 : 0);
    contexts->ceiling = ratio << (MDC_SCALE_BITS - 8);
    contexts->large = ratio * 5 / 512;
    contexts->known_table = first + MDC_KNOWN_FAMILY * MDC_SLOTS +
                            mdc_slot(contexts->ceiling / 2, &contexts->known_shift);
}

void mdc_contexts_enter_block(mdc_contexts *contexts, int number, uint32_t symbol, int first_row) {
    const mdc_block *block = &contexts->tile.block[number];
    contexts->block = block;
    contexts->own = &contexts->field[number];
    contexts->hinted = has_hints(contexts, block);
    fill(contexts, block, contexts->own, contexts->hinted);
    contexts->parent = lender(contexts, block->parent);
    for (int i = 0; i < 2; i++) contexts->sibling[i] = lender(contexts, block->sibling[i]);
    contexts->channel = lender(contexts, block->previous_channel);
    contexts->first_channel = lender(contexts, block->first_channel);
    contexts->partner = block->first_channel >= 0 ? contexts->first_channel : contexts->sibling[0];
    contexts->step = mdc_band_step(contexts->layer->step_code, block->band);
    contexts->first_row = first_row;

    const bool declares = mdc_block_declares(contexts, number);
    contexts->declared = declares ? 1 : 0;
    for (uint32_t i = 1; i < symbol; i++) contexts->declared *= 3;
    const int kin = declares ? 2 : !standing(contexts, block->parent);
    const int kind = contexts->layer->quantiser == MDC_EXACT ? 2 : contexts->hints->values != NULL;
    const int chroma = block->previous_channel >= 0;
    const int place = (chroma * 3 + block->orientation) * 3 + MDC_MIN(block->level, 2);
    const int refining = (kind == 2) * 2 + (contexts->hints->values != NULL);
    contexts->weight_set = ((refining * 3 + kin) * 18 + place) * 2;
    contexts->sign_set = kind * 18 + place;
    choose_tables(contexts);

    for (int g = 0; g < MDC_CEIL_DIV(block->width, MDC_GROUP); g++)
        for (int i = 0; i < MDC_SIGN_TAPS; i++)
            contexts->sign_weights[g][i] = mdc_sign_weights[contexts->sign_set][i];
    memset(contexts->above, 0, field_stride(block->width) * sizeof(uint32_t));
}

/* The rows that one row's scales are summed from. */
typedef struct sources {
    const int32_t *own;
    ptrdiff_t stride;
    const int32_t *parent; /* NULL if `inherited` stands from the row before */
    const uint32_t *around_parent;
    const uint32_t *around_sibling[2];
    const int32_t *channel; /* NULL for none, and the next two are then not read */
    const uint32_t *around_channel;
    const uint32_t *around_first_channel;
    uint32_t bias;
    int fade; /* the shift by which `above` forgets */
} sources;

MDC_INLINE uint32_t size_of(int32_t value) { return (uint32_t)abs(value); }

MDC_INLINE void add_causal(const int32_t *restrict north, const int32_t *restrict north2,
                           const uint32_t *restrict sibling0, const uint32_t *restrict sibling1,
                           const uint32_t *restrict inherited, const uint16_t *restrict w,
                           uint32_t bias, int fade, int width, uint32_t *restrict above,
                           uint32_t *restrict scale) {
    for (int x = 0; x < width; x++) {
        const uint32_t straight = size_of(north[x]);
        const uint32_t diagonals = size_of(north[x - 1]) + size_of(north[x + 1]);
        const uint32_t wide = straight + diagonals + size_of(north[x - 2]) + size_of(north[x + 2]);
        above[x] += (wide << (4 - fade)) - ((above[x] + (1U << fade) - 1) >> fade);
        scale[x] = bias + inherited[x] + w[MDC_NORTH] * straight +
                   w[MDC_NORTH_DIAGONALS] * diagonals + w[MDC_NORTH2] * size_of(north2[x]) +
                   w[MDC_ABOVE] * (above[x] >> 1) / 8 +
                   w[MDC_AROUND_SIBLINGS] * (sibling0[x] + sibling1[x]);
    }
}

MDC_KERNEL(sum_scales, (mdc_contexts *restrict c, const sources *restrict s, int groups),
           (c, s, groups)) {
    const uint16_t *w = c->weights;
    const int width = groups * LANES;
    if (s->parent) {
        for (int x = 0; x < (groups + 1) / 2 * LANES; x++)
            c->inherited[2 * x] = c->inherited[2 * x + 1] =
                w[MDC_PARENT] * size_of(s->parent[x]) + w[MDC_AROUND_PARENT] * s->around_parent[x];
    }
    add_causal(s->own - s->stride, s->own - 2 * s->stride, s->around_sibling[0],
               s->around_sibling[1], c->inherited, w, s->bias, s->fade, width, c->above, c->scale);
    if (s->channel) {
        for (int x = 0; x < width; x++)
            c->scale[x] += w[MDC_CHANNEL] * size_of(s->channel[x]) +
                           w[MDC_AROUND_CHANNEL] * s->around_channel[x] +
                           w[MDC_AROUND_FIRST_CHANNEL] * s->around_first_channel[x];
    }
    const int32_t *own = s->own;
    const int32_t *south = own + s->stride;
    if (c->hinted) {
        for (int x = 0; x < width; x++) {
            const uint32_t far = size_of(own[x + 2]) + size_of(south[x - 1]) +
                                 size_of(south[x + 1]) + size_of(south[x + s->stride]);
            const uint32_t scale = c->scale[x] + w[MDC_FAR_AHEAD] * far +
                                   w[MDC_NEAR_AHEAD] * (size_of(own[x + 1]) + size_of(south[x]));
            c->scale[x] = own[x] ? MDC_KNOWN_MARK : scale;
        }
    }
    for (int x = 0; x < width; x++)
        c->scale[x] = MDC_CLAMP(c->scale[x], MDC_LEAST_SCALE, MDC_KNOWN_MARK);
    for (int g = 0; g < groups / 2; g++) {
        uint32_t sum = 0;
        for (int x = 0; x < MDC_GROUP; x++) sum += MDC_MIN(c->scale[g * MDC_GROUP + x], MDC_QUIET);
        c->group_scale[g] = sum;
    }
}

static const uint32_t *around_row(const mdc_field *field, int y) {
    return field ? field->around + y * field->stride : (const uint32_t *)zeros;
}

static const int32_t *value_row(const mdc_field *field, int y) {
    return field ? field->values + y * field->stride : zeros;
}

void mdc_contexts_enter_row(mdc_contexts *c, int y) {
    const int row = y - c->first_row;
    c->weights = mdc_scale_weights[c->weight_set + (row > 0)];
    const bool new_parents = row < 2 || (c->parent && y % 2 == 0);
    const sources s = {
        .own = value_row(c->own, y),
        .stride = c->own->stride,
        .parent = new_parents ? value_row(c->parent, y / 2) : NULL,
        .around_parent = around_row(c->parent, y / 2),
        .around_sibling = {around_row(c->sibling[0], y), around_row(c->sibling[1], y)},
        .channel = c->channel || c->first_channel ? value_row(c->channel, y) : NULL,
        .around_channel = around_row(c->channel, y),
        .around_first_channel = around_row(c->first_channel, y),
        .bias = c->weights[MDC_BIAS] + c->weights[MDC_DECLARED] * c->declared,
        .fade = MDC_CLAMP(row - 1, 0, 2)};
    sum_scales(c->vector, c, &s, MDC_CEIL_DIV(c->block->width, LANES));
}
