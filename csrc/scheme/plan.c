#include "scheme/plan.h"

#include <string.h>

enum { WIDTH_ORDER = 6, PREAMBLE_ORDER = 7, STRENGTH_FIELD = 3 };

const uint32_t mdc_root_k[MDC_ROOT_CODES] = {1,  2,  3,  4,  6,   8,   12,   16,
                                             24, 32, 48, 64, 128, 256, 1024, 4096};

int mdc_plan_variant(const mdc_plan *plan) {
    int code = 0;
    while (mdc_root_k[code] < plan->layer[0].k) code++;
    return code * 2 + plan->wide;
}

/* The mean colour in a byte. For grey it is the level. Otherwise it is the brightness in four bits,
 * and how far red and blue lie from green in two each. */
static const int tints[4] = {-32, -10, 4, 28};

static uint8_t flat_colour(const mdc_colour *colour) {
    const uint8_t *mean = colour->mean;
    if (colour->channels < 3) return (uint8_t)(mean[0] * 255 / 31);
    int code = (mean[0] + mean[1] + mean[2]) / 6;
    for (int c = 0; c < 3; c += 2) {
        const int difference = (mean[c] - mean[1]) * 255 / 31;
        int tint = 0;
        while (tint < 3 && 2 * difference > tints[tint] + tints[tint + 1]) tint++;
        code = code * 4 + tint;
    }
    return (uint8_t)code;
}

size_t mdc_preamble_size(uint32_t root_k, size_t root_width) {
    if (root_k == 1) return 0;
    const int length = mdc_bit_length(root_width + (1U << PREAMBLE_ORDER));
    return 1 + mdc_whole_bytes((size_t)(2 * length - 1 - PREAMBLE_ORDER));
}

void mdc_preamble_write(const mdc_plan *plan, uint8_t *payload) {
    mdc_bit_writer writer = {.data = payload, .size = mdc_chunk_offset(plan, 0)};
    mdc_put_bits(&writer, flat_colour(&plan->colour), 8);
    mdc_put_number(&writer, plan->layer[0].width, PREAMBLE_ORDER);
}

mdc_status mdc_preamble_read(mdc_plan *plan, int variant, mdc_bytes payload) {
    *plan = (mdc_plan){.wide = variant % 2, .payload = payload.size};
    plan->layer[0] = (mdc_planned_layer){.k = mdc_root_k[variant / 2], .whole = true};
    if (plan->layer[0].k == 1) return MDC_OK;
    mdc_bit_reader reader = {.data = payload.data, .size = payload.size};
    (void)mdc_get_bits(&reader, 8);
    const uint64_t width = mdc_get_number(&reader, PREAMBLE_ORDER);
    if (reader.overrun || width == 0 || width > payload.size - mdc_whole_bytes(reader.bits))
        return MDC_ERROR_DAMAGED;
    plan->layer[0].width = (size_t)width;
    return MDC_OK;
}

void mdc_preamble_colour(uint8_t code, int channels, uint8_t colour[MDC_MAX_CHANNELS]) {
    const int red = tints[code >> 2 & 3];
    const int blue = tints[code & 3];
    const int green = (code >> 4) * 17 - (red + blue) / 3;
    const int rgba[4] = {green + red, green, green + blue, 255};
    for (int c = 0; c < channels; c++)
        colour[c] = (uint8_t)(channels >= 3 ? MDC_CLAMP(rgba[c], 0, 255) : c ? 255 : code);
}

size_t mdc_chunk_offset(const mdc_plan *plan, int layer) {
    size_t offset = mdc_preamble_size(plan->layer[0].k, plan->layer[0].width);
    for (int l = 0; l < layer; l++) offset += plan->layer[l].width;
    return offset;
}

static bool stores_width(const mdc_plan *plan, int layer) {
    return layer < plan->layers - 1 && (layer > 0 || plan->layer[0].k == 1);
}

static int restored_channels(const mdc_plan *plan) {
    return !plan->restorer ? 0 : plan->colour.channels >= 3 ? 3 : 1;
}

static size_t write_fields(const mdc_plan *plan, uint8_t *root, size_t size) {
    mdc_bit_writer writer = {.data = root, .size = size};
    mdc_put_number(&writer, 0, 0); /* the set of probability tables */
    mdc_analysis_write(&plan->analysis, &writer);
    mdc_colour_write(&plan->colour, &writer);
    mdc_put_bits(&writer, plan->quantiser, 1);
    mdc_put_bits(&writer, plan->restorer, 2);
    for (int c = 0; c < restored_channels(plan); c++)
        mdc_put_bits(&writer, plan->strength[c], STRENGTH_FIELD);
    mdc_put_bits(&writer, (uint64_t)plan->count_bits - 1, 4);
    mdc_put_bits(&writer, plan->count, plan->count_bits);
    mdc_put_bits(&writer, plan->payload % 2, 1);
    for (int l = 0; l < plan->layers; l++) {
        const mdc_planned_layer *layer = &plan->layer[l];
        mdc_put_bits(&writer, l == plan->layers - 1, 1);
        if (l > 0) mdc_put_bits(&writer, layer->k, plan->count_bits);
        if (l > 0) mdc_put_bits(&writer, layer->whole, 1);
        if (stores_width(plan, l)) mdc_put_number(&writer, layer->width, WIDTH_ORDER);
        mdc_layer_write_choices(&layer->coding, &writer);
    }
    return mdc_whole_bytes(writer.bits);
}

size_t mdc_plan_size(const mdc_plan *plan) {
    return write_fields(plan, NULL, 0) + plan->analysis.tree.size;
}

void mdc_plan_write(const mdc_plan *plan, uint8_t *root) {
    const size_t size = write_fields(plan, root, mdc_plan_size(plan));
    if (plan->analysis.tree.size)
        memcpy(root + size, plan->analysis.tree.data, plan->analysis.tree.size);
}

void mdc_plan_settle(mdc_plan *plan, int number) {
    mdc_planned_layer *layer = &plan->layer[number];
    mdc_layer *coding = &layer->coding;
    const bool exact = plan->analysis.exact && number == plan->layers - 1;
    coding->quantiser = exact ? MDC_EXACT : plan->quantiser;
    coding->size = layer->k * layer->width - (number ? 0 : mdc_plan_size(plan));
    coding->segments =
        layer->whole ? mdc_segments_in(coding->size) : layer->k * mdc_segments_in(layer->width);
}

static mdc_status read_layers(mdc_plan *plan, mdc_bit_reader *reader) {
    for (bool last = false; !last; plan->layers++) {
        const int l = plan->layers;
        if (l == MDC_MOST_LAYERS) return MDC_ERROR_DAMAGED;
        mdc_planned_layer *layer = &plan->layer[l];
        last = mdc_get_bits(reader, 1);
        if (l > 0) layer->k = (uint32_t)mdc_get_bits(reader, plan->count_bits);
        if (l > 0) layer->whole = mdc_get_bits(reader, 1);
        const size_t offset = mdc_chunk_offset(plan, l);
        if (offset > plan->payload) return MDC_ERROR_DAMAGED;
        if (l > 0 || layer->k == 1) {
            const size_t rest = plan->payload - offset;
            const uint64_t width =
                last ? rest - (plan->wide & rest) : mdc_get_number(reader, WIDTH_ORDER);
            layer->width = (size_t)MDC_MIN(width, rest + 1);
        }
        mdc_layer_read_choices(&layer->coding, reader);
        if (layer->k > plan->count || (l > 0 && layer->k < layer[-1].k) || !layer->width ||
            layer->width > plan->payload - offset || layer->width > SIZE_MAX / layer->k)
            return MDC_ERROR_DAMAGED;
    }
    return MDC_OK;
}

mdc_status mdc_plan_read(mdc_plan *plan, const mdc_image *image, mdc_bytes root) {
    mdc_bit_reader reader = {.data = root.data, .size = root.size};
    const uint64_t tables = mdc_get_number(&reader, 0);
    if (tables != 0) return MDC_ERROR_VERSION;
    MDC_TRY(mdc_analysis_read(&plan->analysis, &reader));
    plan->colour = (mdc_colour){.channels = (int)image->channels,
                                .depth = (int)image->depth,
                                .exact = plan->analysis.exact};
    mdc_colour_read(&plan->colour, &reader);
    plan->quantiser = (mdc_quantiser)mdc_get_bits(&reader, 1);
    plan->restorer = (mdc_restorer)mdc_get_bits(&reader, 2);
    if (plan->restorer > MDC_RESTORE_DEEP) return MDC_ERROR_VERSION;
    if (plan->restorer && !mdc_can_restore(image)) return MDC_ERROR_DAMAGED;
    for (int c = 0; c < restored_channels(plan); c++)
        plan->strength[c] = (uint8_t)mdc_get_bits(&reader, STRENGTH_FIELD);
    plan->count_bits = (int)mdc_get_bits(&reader, 4) + 1;
    plan->count = (uint32_t)mdc_get_bits(&reader, plan->count_bits);
    /* A payload may end in one spare byte, which its parity gives away. */
    if (mdc_get_bits(&reader, 1) != plan->payload % 2 && plan->payload) plan->payload--;
    MDC_TRY(read_layers(plan, &reader));
    if (reader.overrun || mdc_plan_size(plan) > plan->layer[0].k * plan->layer[0].width)
        return MDC_ERROR_DAMAGED;
    plan->analysis.tree.data = root.data + mdc_whole_bytes(reader.bits);
    for (int l = 0; l < plan->layers; l++) mdc_plan_settle(plan, l);
    return MDC_OK;
}
