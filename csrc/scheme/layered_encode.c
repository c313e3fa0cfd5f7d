#include <math.h>
#include <string.h>

#include "base/spread.h"
#include "scheme/layered.h"
#include "scheme/planner.h"

enum {
    LEAST_PAYLOAD = 20,       /* a root by itself, with the largest plan of one layer */
    LEAST_EXACT_PAYLOAD = 24, /* a narrow root and one layer */

    LAST_LAYER_FIELDS = 10 /* bytes of plan that an added layer can take */
};

typedef struct encoder {
    mdc_arena arena;
    const mdc_request *request;
    mdc_plan plan;
    mdc_pyramid residual;
    mdc_curve curve;
    mdc_hints hints;
    uint8_t *source[MDC_MOST_LAYERS];
} encoder;

static mdc_raster raster_of(const encoder *e) {
    return (mdc_raster){e->request->image, &e->plan.colour, {0}};
}

static mdc_status analyse(encoder *e, const mdc_tools *tools) {
    const mdc_request *request = e->request;
    const mdc_image *image = request->image;
    const bool restored =
        !tools->exact && tools->effort != MDC_EFFORT_FAST && mdc_can_restore(image);
    e->plan = (mdc_plan){.colour = mdc_colour_fit(image, tools->exact),
                         .quantiser = mdc_quantiser_for(tools->effort),
                         .restorer = !restored                          ? MDC_RESTORE_NONE
                                     : tools->effort == MDC_EFFORT_BEST ? MDC_RESTORE_DEEP
                                                                        : MDC_RESTORE_LIGHT};
    const double arriving = request->required
                                ? request->required
                                : MDC_MAX(request->count * (1 - request->loss_max), 1);
    const mdc_raster raster = raster_of(e);
    MDC_TRY(mdc_analyse(&e->arena, tools, mdc_shape_of(image), &raster,
                        arriving * (double)request->payload, &e->plan.analysis, &e->residual));
    if (request->count == 1) return MDC_OK; /* there is nothing to plan */
    mdc_arena scratch = mdc_arena_open(e->arena.ctx);
    mdc_survey survey;
    const mdc_status status = mdc_survey_take(&scratch, &e->residual, &survey);
    if (status == MDC_OK) mdc_survey_curve(&survey, &e->curve);
    mdc_arena_close(&scratch);
    return status;
}

static void set_count(mdc_plan *plan, uint32_t count, uint32_t most) {
    plan->count = count;
    plan->count_bits = mdc_bit_length(most);
    plan->wide = most > MDC_NARROW_CHUNKS;
}

static uint8_t *layer_bytes(const encoder *e, int l) {
    return e->source[l] + (l ? 0 : mdc_plan_size(&e->plan));
}

static mdc_status encode_layer(encoder *e, int l) {
    mdc_planned_layer *layer = &e->plan.layer[l];
    mdc_plan_settle(&e->plan, l);
    e->source[l] = mdc_take(&e->arena, layer->k, layer->width);
    if (!e->source[l]) return MDC_ERROR_MEMORY;
    return mdc_layer_encode(e->arena.ctx, &e->residual, &e->hints, e->request->tools.effort,
                            &layer->coding, layer_bytes(e, l));
}

/* Decoding a layer, rather than remembering it, keeps the encoder in step with the decoder. */
static mdc_status apply_layer(encoder *e, int l, bool subtract) {
    const mdc_layer_decoding how = {.subtract = subtract, .last = l == e->plan.layers - 1};
    return mdc_layer_decode_whole(e->arena.ctx, &e->plan.layer[l].coding, layer_bytes(e, l), how,
                                  &e->residual, &e->hints);
}

static mdc_status encode_all_but_last(encoder *e) {
    for (int l = 0; l < e->plan.layers - 1; l++) {
        MDC_TRY(encode_layer(e, l));
        MDC_TRY(apply_layer(e, l, true));
    }
    return MDC_OK;
}

/* Decodes the picture into the residual's memory, to see how much restoration it wants. */
static mdc_status fit_restoration(encoder *e) {
    mdc_plan *plan = &e->plan;
    mdc_hints_free(e->arena.ctx, &e->hints);
    MDC_TRY(mdc_pyramid_clear(e->arena.ctx, &e->residual));
    for (int l = 0; l < plan->layers; l++) MDC_TRY(apply_layer(e, l, false));
    mdc_synthesis synthesis;
    MDC_TRY(mdc_analysis_undo(&e->arena, &plan->analysis, &e->residual, &synthesis));
    mdc_restoration restoration = mdc_plan_restoration(
        plan, &e->residual, plan->layers, plan->layer[plan->layers - 1].coding.step_code);
    restoration.restorer = plan->restorer;
    const mdc_raster raster = raster_of(e);
    MDC_TRY(mdc_synthesis_fit(e->arena.ctx, &synthesis, &raster, &restoration));
    for (int c = 0; c < 3; c++) {
        const float strength = restoration.strength[c] * MDC_STRENGTH_ONE + 0.5F;
        plan->strength[c] = (uint8_t)(strength > 0 ? MDC_MIN(strength, MDC_MOST_STRENGTH) : 0);
    }
    return MDC_OK;
}

static mdc_planning planning_for(const encoder *e, uint32_t count, size_t payload,
                                 uint32_t most_k) {
    const bool fast = e->request->tools.effort == MDC_EFFORT_FAST;
    return (mdc_planning){e->request, &e->curve, count, payload, most_k, fast ? 3 : MDC_MOST_LAYERS,
                          0};
}

static mdc_status encode_lossy(encoder *e, const mdc_tools *tools) {
    const mdc_request *request = e->request;
    mdc_plan *plan = &e->plan;
    MDC_TRY(analyse(e, tools));
    set_count(plan, request->count, request->count);
    plan->payload = request->payload;
    plan->layers = 1;
    plan->layer[0] = (mdc_planned_layer){.k = 1, .width = request->payload, .whole = true};
    if (request->count > 1) {
        const mdc_planning planning =
            planning_for(e, request->count, request->payload,
                         request->required ? request->required : request->count);
        MDC_TRY(mdc_plan_layers(e->arena.ctx, &planning, plan));
    } else if (mdc_plan_size(plan) > request->payload) {
        return MDC_ERROR_BUDGET;
    }
    MDC_TRY(encode_all_but_last(e));
    MDC_TRY(encode_layer(e, plan->layers - 1));
    return plan->restorer ? fit_restoration(e) : MDC_OK;
}

/* The descriptions to make so that k of them are likely to arrive. */
static uint32_t count_for(const mdc_request *request, double k) {
    if (request->count) return request->count;
    uint32_t count = (uint32_t)MDC_CLAMP(k / (1 - request->loss_min),
                                         MDC_MAX(request->least_count, 1), MDC_MAX_DESCRIPTIONS);
    while (count < MDC_MAX_DESCRIPTIONS && mdc_likely_count(request, count) < k) count++;
    return count;
}

/* Lossy layers go under the exact one, to serve when it cannot be repaired. With no budget to say
 * how much they may cost, they get a share of each payload that grows with the range of loss. */
static mdc_status plan_exact(encoder *e, size_t size, uint32_t most_k) {
    const mdc_request *request = e->request;
    mdc_plan *plan = &e->plan;
    const double share =
        0.02 + (request->required ? 0 : 0.25 * (request->loss_max - request->loss_min));
    double k = request->required ? request->required
               : request->count  ? mdc_likely_count(request, request->count)
                                 : 0;
    const double payload = request->payload ? (double)request->payload : (double)size / k;
    const double lower =
        request->payload ? MDC_MAX(share * payload, 6) : MDC_MAX(share * payload, 48);
    if (request->payload)
        k = size + LEAST_EXACT_PAYLOAD <= request->payload
                ? 1
                : MDC_MAX(ceil((double)size / (payload - lower - 6)), 2);
    const uint32_t count = count_for(request, k);
    set_count(plan, count,
              request->count ? count : MDC_MIN(count + count / 2 + 8, MDC_MAX_DESCRIPTIONS));
    k = MDC_MIN(k, most_k);
    plan->layers = 0;
    mdc_planning planning = planning_for(e, count, (size_t)lower, (uint32_t)k - 1);
    planning.most_layers = 3;
    planning.reserve = LAST_LAYER_FIELDS;
    mdc_status status = k > 1 ? MDC_ERROR_BUDGET : MDC_OK;
    for (; status == MDC_ERROR_BUDGET &&
           (!request->payload || planning.payload + 12 <= request->payload);
         planning.payload += planning.payload / 4)
        status = mdc_plan_layers(e->arena.ctx, &planning, plan);
    if (status == MDC_ERROR_BUDGET) {
        /* No room for a lossy root: the root itself is exact, under the largest k it can have. */
        int code = 0;
        while (code < MDC_ROOT_CODES - 1 && mdc_root_k[code] < k + 1 &&
               mdc_root_k[code + 1] <= most_k)
            code++;
        k = mdc_root_k[code];
        plan->layers = 0;
        status = MDC_OK;
    }
    plan->layer[plan->layers] = (mdc_planned_layer){.k = (uint32_t)k, .whole = plan->layers == 0};
    plan->layers++;
    return status;
}

/* Gives the exact layer `size` bytes: by its width if payloads are free, and else by its k. */
static mdc_status size_exact_layer(encoder *e, size_t size, uint32_t most_k) {
    mdc_plan *plan = &e->plan;
    const int l = plan->layers - 1;
    mdc_planned_layer *layer = &plan->layer[l];
    const size_t grain = plan->wide ? 2 : 1;
    if (l == 0) size += mdc_plan_size(plan);
    plan->payload = e->request->payload;
    if (!plan->payload) {
        layer->width = MDC_CEIL_DIV(size, layer->k * grain) * grain;
        plan->payload = mdc_chunk_offset(plan, plan->layers);
        return MDC_OK;
    }
    size_t k = l ? layer[-1].k : 1;
    for (int code = 1;; k = l ? k + 1 : mdc_root_k[code++]) {
        if (k > most_k || code == MDC_ROOT_CODES) return MDC_ERROR_BUDGET;
        layer->k = (uint32_t)k;
        layer->width = plan->payload;
        layer->width = (plan->payload - mdc_chunk_offset(plan, l)) / grain * grain;
        if (k * layer->width >= size) break;
    }
    plan->count = count_for(e->request, layer->k);
    const bool fits = layer->k <= plan->count && mdc_bit_length(plan->count) <= plan->count_bits &&
                      (plan->wide || plan->count <= MDC_NARROW_CHUNKS);
    return fits ? MDC_OK : MDC_ERROR_BUDGET;
}

static mdc_status encode_exact(encoder *e, const mdc_tools *tools, uint32_t most_k) {
    const mdc_context *ctx = e->arena.ctx;
    const mdc_request *request = e->request;
    MDC_TRY(analyse(e, tools));
    size_t size = 0;
    const size_t chunk = request->count == 1 || !request->payload ? SIZE_MAX : request->payload;
    MDC_TRY(mdc_layer_measure_exact(ctx, &e->residual, &e->hints, chunk, &size));
    MDC_TRY(plan_exact(e, size, most_k));
    MDC_TRY(encode_all_but_last(e));
    const int last = e->plan.layers - 1;
    if (last > 0) {
        const uint32_t k = e->plan.layer[last].k;
        MDC_TRY(mdc_layer_measure_exact(ctx, &e->residual, &e->hints, size / k, &size));
        size += size / 1000 + 6 * (size_t)k;
    }
    for (;;) {
        MDC_TRY(size_exact_layer(e, size, most_k));
        const mdc_status status = encode_layer(e, last);
        if (status != MDC_ERROR_BUDGET) return status;
        size = e->plan.layer[last].coding.size;
    }
}

/* Source chunks have the low indices. Sending in a spread order makes a burst take its fair share
 * of them, and no more. */
static mdc_status assemble(mdc_arena *arena, encoder *e, mdc_payloads *payloads) {
    const mdc_plan *plan = &e->plan;
    uint8_t *bytes = mdc_take_zeroed(arena, plan->count, plan->payload);
    mdc_payload *items = mdc_take(arena, plan->count, sizeof *items);
    if (arena->failed) return MDC_ERROR_MEMORY;
    mdc_plan_write(plan, e->source[0]);
    for (int l = 0; l < plan->layers; l++)
        MDC_TRY(mdc_erasure_encode(arena->ctx, mdc_plan_code(plan, l), e->source[l], plan->count,
                                   bytes + mdc_chunk_offset(plan, l), plan->payload));
    const uint32_t stride = mdc_spread_stride(plan->count);
    for (uint32_t i = 0; i < plan->count; i++) {
        const uint32_t index = (uint32_t)((uint64_t)i * stride % plan->count);
        uint8_t *payload = bytes + index * plan->payload;
        mdc_preamble_write(plan, payload);
        items[i] = (mdc_payload){index, {payload, plan->payload}};
    }
    *payloads = (mdc_payloads){items, plan->count, mdc_plan_variant(plan)};
    return MDC_OK;
}

/* `top` is the highest k allowed, and gets the k of the last layer; `step` gets its step. */
static mdc_status attempt(mdc_arena *arena, const mdc_request *request, const mdc_tools *tools,
                          mdc_payloads *payloads, uint32_t *top, float *step) {
    encoder *e = mdc_alloc(arena->ctx, 1, sizeof *e);
    if (!e) return MDC_ERROR_MEMORY;
    *e = (encoder){.arena = mdc_arena_open(arena->ctx), .request = request};
    mdc_status status = tools->exact ? encode_exact(e, tools, *top) : encode_lossy(e, tools);
    mdc_hints_free(arena->ctx, &e->hints);
    if (status == MDC_OK) status = assemble(arena, e, payloads);
    if (status == MDC_OK) {
        *top = e->plan.layer[e->plan.layers - 1].k;
        *step = mdc_layer_noise_step(&e->plan.layer[e->plan.layers - 1].coding, &e->residual);
    }
    mdc_arena_close(&e->arena);
    mdc_free(arena->ctx, e);
    return status;
}

static mdc_status encode(mdc_arena *arena, const mdc_request *request, mdc_payloads *payloads) {
    uint32_t top = request->required ? request->required
                   : request->count  ? request->count
                                     : MDC_MAX_DESCRIPTIONS;
    float step = 0;
    mdc_tools tools = request->tools;
    mdc_status status = attempt(arena, request, &tools, payloads, &top, &step);
    if (status == MDC_ERROR_BUDGET && tools.basis > MDC_BASIS_WAVELET) {
        tools.basis = MDC_BASIS_WAVELET; /* the tree did not fit */
        status = attempt(arena, request, &tools, payloads, &top, &step);
    }
    /* With a step this fine the budget may well hold the exact picture, as safely. */
    if (status == MDC_OK && !tools.exact && step < 2.5F && tools.basis <= MDC_BASIS_WAVELET &&
        mdc_transform_is_reversible(tools.transform)) {
        tools.exact = true;
        status = attempt(arena, request, &tools, payloads, &top, &step);
        if (status == MDC_ERROR_BUDGET) status = MDC_OK;
    }
    return status;
}

static mdc_status check(const mdc_context *ctx, const mdc_request *request, uint32_t *least_count,
                        size_t *least_payload) {
    (void)ctx;
    *least_count = 1;
    *least_payload = request->tools.exact ? LEAST_EXACT_PAYLOAD : LEAST_PAYLOAD;
    return MDC_OK;
}

const mdc_scheme_methods mdc_layered_scheme = {4, check, encode, mdc_layered_inspect,
                                               mdc_layered_decode};
