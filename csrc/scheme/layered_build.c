#include "scheme/layered_build.h"

static mdc_raster raster_of(const mdc_build *b) {
    return (mdc_raster){b->request->image, &b->plan.colour, {0}};
}

static mdc_status analyse(mdc_build *b, const mdc_tools *tools) {
    const mdc_request *request = b->request;
    const mdc_image *image = request->image;
    const bool restored =
        !tools->exact && tools->effort != MDC_EFFORT_FAST && mdc_can_restore(image);
    b->plan = (mdc_plan){.colour = mdc_colour_fit(image, tools->exact),
                         .quantiser = mdc_quantiser_for(tools->effort),
                         .restorer = !restored                          ? MDC_RESTORE_NONE
                                     : tools->effort == MDC_EFFORT_BEST ? MDC_RESTORE_DEEP
                                                                        : MDC_RESTORE_LIGHT};
    const double arriving = request->required
                                ? request->required
                                : MDC_MAX(request->count * (1 - request->loss_max), 1);
    const mdc_raster raster = raster_of(b);
    MDC_TRY(mdc_analyse(&b->arena, tools, mdc_shape_of(image), &raster,
                        arriving * (double)request->payload, &b->plan.analysis, &b->residual));
    if (tools->exact && request->count == 1) return MDC_OK; /* there is no step or plan to choose */
    MDC_TRY(mdc_survey_take(&b->arena, &b->residual, &b->survey));
    mdc_survey_curve(&b->survey, &b->curve);
    return MDC_OK;
}

/* The fixed-point levels add a squared error of 0.025, which starts to show at about 47 dB. */
static bool wants_precision(const mdc_build *b) {
    const mdc_request *request = b->request;
    const double useful = request->required
                              ? request->required
                              : MDC_MAX(request->count * (1 - 0.7 * request->loss_max), 1);
    const double error = mdc_curve_distortion(&b->curve, 8 * useful * (double)request->payload);
    return error * b->residual.unit * b->residual.unit < 1.3 * (double)b->residual.count;
}

mdc_status mdc_build_analyse(mdc_build *b, const mdc_tools *tools) {
    MDC_TRY(analyse(b, tools));
    if (!b->residual.fixed || tools->effort == MDC_EFFORT_FAST || !wants_precision(b))
        return MDC_OK;
    mdc_tools precise = *tools;
    precise.transform = MDC_TRANSFORM_CDF97;
    mdc_arena_close(&b->arena);
    return analyse(b, &precise);
}

void mdc_build_count(mdc_build *b, uint32_t count, uint32_t most) {
    mdc_plan *plan = &b->plan;
    plan->count = count;
    plan->count_bits = mdc_bit_length(most);
    plan->wide = most > MDC_NARROW_CHUNKS;
}

static uint8_t *layer_bytes(const mdc_build *b, int l) {
    return b->source[l] + (l ? 0 : mdc_plan_size(&b->plan));
}

static mdc_status encode_layer(mdc_build *b, int l) {
    mdc_planned_layer *layer = &b->plan.layer[l];
    mdc_plan_settle(&b->plan, l);
    b->source[l] = mdc_take(&b->arena, layer->k, layer->width);
    if (!b->source[l]) return MDC_ERROR_MEMORY;
    return mdc_layer_encode(b->arena.ctx, &b->residual, l ? NULL : &b->survey, &b->hints,
                            b->request->tools.effort, &layer->coding, layer_bytes(b, l));
}

/* Decoding a layer, rather than remembering it, keeps the encoder in step with the decoder. */
static mdc_status apply_layer(mdc_build *b, int l, bool subtract) {
    const mdc_layer_decoding how = {.subtract = subtract, .last = l == b->plan.layers - 1};
    return mdc_layer_decode_whole(b->arena.ctx, &b->plan.layer[l].coding, layer_bytes(b, l), how,
                                  &b->residual, &b->hints);
}

mdc_status mdc_build_lower_layers(mdc_build *b) {
    for (int l = 0; l < b->plan.layers - 1; l++) {
        MDC_TRY(encode_layer(b, l));
        MDC_TRY(apply_layer(b, l, true));
    }
    return MDC_OK;
}

mdc_status mdc_build_last_layer(mdc_build *b) { return encode_layer(b, b->plan.layers - 1); }

/* The fewer the coefficients, the more time a decoder has for a filter, and the more one gains. */
static void choose_restorer(mdc_plan *plan, const mdc_image *image) {
    uint64_t bytes = 0;
    for (int l = 0; l < plan->layers; l++) bytes += plan->layer[l].coding.size;
    if (plan->restorer == MDC_RESTORE_LIGHT && 13 * bytes < (uint64_t)image->width * image->height)
        plan->restorer = MDC_RESTORE_MEDIUM;
}

/* Decodes the picture into the residual's memory, to see how much restoration it wants. */
static mdc_status fit_restoration(mdc_build *b) {
    mdc_plan *plan = &b->plan;
    mdc_hints_free(b->arena.ctx, &b->hints);
    const mdc_raster raster = raster_of(b);
    mdc_judgement judgement;
    MDC_TRY(mdc_restoration_sample(&b->arena, &plan->analysis, &raster, &b->residual, &judgement));
    MDC_TRY(mdc_pyramid_clear(b->arena.ctx, &b->residual));
    for (int l = 0; l < plan->layers; l++) MDC_TRY(apply_layer(b, l, false));
    mdc_restoration restoration =
        mdc_plan_restoration(plan, &b->residual, plan->layer[plan->layers - 1].coding.step_code);
    MDC_TRY(mdc_restoration_fit(b->arena.ctx, &plan->analysis, &plan->colour, &b->residual,
                                &judgement, &restoration));
    for (int i = 0; i < 6; i++) {
        const float strength = restoration.strength[i / 3][i % 3] * MDC_STRENGTH_ONE + 0.5F;
        plan->strength[i / 3][i % 3] =
            (uint8_t)(strength > 0 ? MDC_MIN(strength, MDC_MOST_STRENGTH) : 0);
    }
    return MDC_OK;
}

mdc_planning mdc_build_planning(const mdc_build *b, size_t payload, uint32_t most_k) {
    const bool fast = b->request->tools.effort == MDC_EFFORT_FAST;
    return (mdc_planning){
        b->request, &b->curve, b->plan.count, payload, most_k, fast ? 3 : MDC_MOST_LAYERS, 0};
}

mdc_status mdc_build_lossy(mdc_build *b, const mdc_tools *tools) {
    const mdc_request *request = b->request;
    mdc_plan *plan = &b->plan;
    MDC_TRY(mdc_build_analyse(b, tools));
    mdc_build_count(b, request->count, request->count);
    plan->payload = request->payload;
    plan->layers = 1;
    plan->layer[0] = (mdc_planned_layer){.k = 1, .width = request->payload, .whole = true};
    if (request->count > 1) {
        const mdc_planning planning = mdc_build_planning(
            b, request->payload, request->required ? request->required : request->count);
        MDC_TRY(mdc_plan_layers(b->arena.ctx, &planning, plan));
    } else if (mdc_plan_size(plan) > request->payload) {
        return MDC_ERROR_BUDGET;
    }
    MDC_TRY(mdc_build_lower_layers(b));
    MDC_TRY(mdc_build_last_layer(b));
    choose_restorer(plan, request->image);
    return plan->restorer ? fit_restoration(b) : MDC_OK;
}
