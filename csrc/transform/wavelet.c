#include "transform/wavelet.h"

#include "base/parallel.h"
#include "transform/patch.h"

/* Restoration is judged on one patch in so many, but on no fewer than so many. */
enum { JUDGED_SHARE = 16, LEAST_JUDGED = 2, MOST_JUDGED = 32 };

enum { COARSEST_RESTORED = 3 };

/* One level of the transform, between the samples and the subbands with the next `low` band. With
 * no wavelet, `low` holds the samples already. */
typedef struct pass {
    const mdc_wavelet *wavelet;
    const mdc_pyramid *pyramid;
    int level;
    mdc_raster samples;
    mdc_planes low;
    mdc_restoration restoration;
    mdc_patching patching;
    float *memory;
    size_t worker_floats;
    size_t judged;
    double agreement[MOST_JUDGED][3]; /* of the correction with the error */
    double energy[MOST_JUDGED][3];    /* of the correction */
} pass;

static mdc_patch patch_for(const mdc_context *ctx, const pass *p, size_t index, int worker,
                           size_t slot) {
    float *memory = p->memory + (size_t)worker * p->worker_floats + slot * p->patching.floats;
    return mdc_patch_at(&p->patching, ctx->vector, index, memory);
}

static int wavelet_margin(const pass *p) { return p->wavelet ? mdc_wavelet_margin(p->wavelet) : 0; }

static void synthesise(const pass *p, const mdc_patch *patch) {
    if (!p->wavelet) mdc_patch_read_samples(patch, &(mdc_raster){.planes = p->low});
    for (int c = 0; p->wavelet && c < p->pyramid->channels; c++)
        mdc_patch_synthesise(patch, p->wavelet, c, p->pyramid, p->level, &p->low);
}

static size_t scratch_floats(const pass *p) {
    if (!p->restoration.restorer) return 0;
    const int rows = (int)p->patching.height + 2 * p->patching.margin;
    const size_t bytes = mdc_restore_scratch(p->restoration.restorer, p->patching.stride, rows);
    return MDC_CEIL_DIV(bytes, 64) * 16 + 16;
}

/* The filters know samples of 8 bits; a power of two rescales deeper ones without rounding. */
static void rescale(const mdc_patch *patch, int channels, float by) {
    for (int c = 0; c < channels; c++)
        for (int i = 0; i < 4; i++)
            for (size_t at = 0; at < patch->rows * patch->stride; at++)
                patch->phase[c][i][at] *= by;
}

static void restore(const mdc_context *ctx, const pass *p, const mdc_patch *patch, int worker) {
    const size_t edge = (size_t)wavelet_margin(p);
    mdc_phases phases = {.channels = p->pyramid->channels >= 3 ? 3 : 1,
                         .width = (int)(patch->width + 2 * (p->patching.margin - edge)),
                         .height = (int)(patch->rows - 2 * edge),
                         .stride = patch->stride};
    for (int c = 0; c < phases.channels; c++)
        for (int i = 0; i < 4; i++)
            phases.phase[c][i] = patch->phase[c][i] + edge * (phases.stride + 1);
    const float range = p->pyramid->depth > 8 ? 256 : 1;
    float *scratch = p->memory + (size_t)(worker + 1) * p->worker_floats - scratch_floats(p);
    if (range > 1) rescale(patch, phases.channels, 1 / range);
    mdc_restore(ctx, p->restoration.restorer, &phases, p->restoration.step / range,
                p->restoration.strength, scratch);
    if (range > 1) rescale(patch, phases.channels, range);
}

static mdc_status forward_job(const mdc_context *ctx, void *shared, size_t job, int worker) {
    const pass *p = shared;
    const mdc_patch patch = patch_for(ctx, p, job, worker, 0);
    mdc_patch_read_samples(&patch, &p->samples);
    for (int c = 0; c < p->pyramid->channels; c++)
        mdc_patch_analyse(&patch, p->wavelet, c, p->pyramid, p->level, &p->low);
    return MDC_OK;
}

static mdc_status inverse_job(const mdc_context *ctx, void *shared, size_t job, int worker) {
    const pass *p = shared;
    const mdc_patch patch = patch_for(ctx, p, job, worker, 0);
    synthesise(p, &patch);
    if (p->restoration.restorer) restore(ctx, p, &patch, worker);
    mdc_patch_write_samples(&patch, &p->samples);
    return MDC_OK;
}

static mdc_status judge_job(const mdc_context *ctx, void *shared, size_t job, int worker) {
    pass *p = shared;
    const size_t index = (2 * job + 1) * p->patching.count / (2 * p->judged);
    const mdc_patch plain = patch_for(ctx, p, index, worker, 0);
    const mdc_patch restored = patch_for(ctx, p, index, worker, 1);
    const mdc_patch original = patch_for(ctx, p, index, worker, 2);
    synthesise(p, &plain);
    synthesise(p, &restored);
    restore(ctx, p, &restored, worker);
    mdc_patch_read_samples(&original, &p->samples);
    const size_t margin = (size_t)p->patching.margin;
    for (int plane = 0; plane < 4 * MDC_MIN(p->pyramid->channels, 3); plane++) {
        const int c = plane / 4;
        for (size_t y = 0; y < plain.height; y++) {
            const size_t start = (y + margin) * plain.stride + margin;
            float agreement = 0;
            float energy = 0;
            for (size_t at = start; at < start + plain.width; at++) {
                const float before = plain.phase[c][plane % 4][at];
                const float correction = restored.phase[c][plane % 4][at] - before;
                agreement += correction * (original.phase[c][plane % 4][at] - before);
                energy += correction * correction;
            }
            p->agreement[job][c] += agreement;
            p->energy[job][c] += energy;
        }
    }
    return MDC_OK;
}

static mdc_status run_level(const mdc_context *ctx, pass *p, mdc_job *job) {
    const mdc_restorer restorer = p->restoration.restorer;
    const int margin = wavelet_margin(p) + (restorer ? mdc_restore_margin(restorer) : 0);
    p->patching =
        mdc_patching_make(mdc_low_side(p->pyramid->width, p->level),
                          mdc_low_side(p->pyramid->height, p->level), p->pyramid->channels, margin);
    size_t jobs = p->patching.count;
    if (job == judge_job) {
        const size_t wanted = MDC_CLAMP(jobs / JUDGED_SHARE, LEAST_JUDGED, MOST_JUDGED);
        jobs = p->judged = MDC_MIN(jobs, wanted);
    }
    const size_t floats = (job == judge_job ? 3 : 1) * p->patching.floats;
    p->worker_floats = MDC_CEIL_DIV(floats, 16) * 16 + scratch_floats(p);
    const size_t workers = (size_t)mdc_workers(ctx, jobs);
    p->memory = mdc_alloc(ctx, workers * p->worker_floats, sizeof(float));
    if (!p->memory) return MDC_ERROR_MEMORY;

    const mdc_status status = mdc_parallel(ctx, jobs, job, p);
    mdc_free(ctx, p->memory);
    return status;
}

static mdc_planes allocate_low(const mdc_context *ctx, const mdc_pyramid *pyramid, int level) {
    mdc_planes low = {NULL, mdc_low_side(pyramid->width, level),
                      mdc_low_side(pyramid->height, level), pyramid->channels};
    low.data = mdc_alloc(ctx, (size_t)low.width * low.height, low.channels * sizeof(float));
    return low;
}

/* Moves the last low band into the pyramid, or out of it. In a picture too small for any level,
 * that band is the samples themselves. */
static void exchange_top(bool vector, const mdc_pyramid *pyramid, const mdc_planes *low,
                         bool load) {
    const size_t count = (size_t)low->width * low->height;
    for (int c = 0; c < pyramid->channels; c++) {
        const mdc_subband *band = &pyramid->band[c][pyramid->levels][MDC_HH];
        if (load) mdc_subband_load(vector, band, 0, count, pyramid->unit, mdc_plane(low, c));
        else mdc_subband_store(vector, band, 0, count, 1 / pyramid->unit, mdc_plane(low, c));
    }
}

mdc_status mdc_wavelet_forward(const mdc_context *ctx, const mdc_wavelet *wavelet,
                               const mdc_raster *raster, const mdc_pyramid *pyramid) {
    pass p = {.wavelet = wavelet, .pyramid = pyramid, .samples = *raster};
    mdc_status status = MDC_OK;
    if (pyramid->levels == 0) {
        if (!raster->image) {
            exchange_top(ctx->vector, pyramid, &raster->planes, false);
            return MDC_OK;
        }
        p.low = allocate_low(ctx, pyramid, 0);
        if (!p.low.data) return MDC_ERROR_MEMORY;
        status = mdc_colour_forward(ctx, raster->colour, raster->image, &p.low);
    }
    for (; p.level < pyramid->levels && status == MDC_OK; p.level++) {
        float *previous = p.low.data;
        p.low = allocate_low(ctx, pyramid, p.level + 1);
        status = p.low.data ? run_level(ctx, &p, forward_job) : MDC_ERROR_MEMORY;
        p.samples = (mdc_raster){.planes = p.low};
        mdc_free(ctx, previous);
    }
    if (status == MDC_OK) exchange_top(ctx->vector, pyramid, &p.low, false);
    mdc_free(ctx, p.low.data);
    return status;
}

/* Synthesises down to the finest level, which `last_job` then works on with `raster`. */
static mdc_status descend(const mdc_context *ctx, const mdc_synthesis *synthesis, pass *p,
                          const mdc_restoration *restoration, const mdc_raster *raster,
                          mdc_job *last_job) {
    const mdc_pyramid *pyramid = synthesis->pyramid;
    *p = (pass){.wavelet = synthesis->wavelet, .pyramid = pyramid, .low = synthesis->planes};
    float *owned = NULL;
    mdc_status status = MDC_OK;
    if (p->wavelet) {
        p->low = allocate_low(ctx, pyramid, pyramid->levels);
        owned = p->low.data;
        if (!owned) return MDC_ERROR_MEMORY;
        exchange_top(ctx->vector, pyramid, &p->low, true);
        if (pyramid->levels == 0) p->wavelet = NULL;
        p->level = MDC_MAX(pyramid->levels - 1, 0);
    }
    for (; p->level > 0 && status == MDC_OK; p->level--) {
        p->samples = (mdc_raster){.planes = allocate_low(ctx, pyramid, p->level)};
        if (restoration && restoration->restorer && restoration->coarse &&
            p->level <= COARSEST_RESTORED) {
            p->restoration = *restoration;
            p->restoration.restorer = MDC_RESTORE_LIGHT;
            for (int c = 0; c < 3; c++) p->restoration.strength[c] /= 2;
        }
        status = p->samples.planes.data ? run_level(ctx, p, inverse_job) : MDC_ERROR_MEMORY;
        mdc_free(ctx, owned);
        p->low = p->samples.planes;
        owned = p->low.data;
    }
    p->samples = *raster;
    if (restoration) p->restoration = *restoration;
    if (status == MDC_OK) status = run_level(ctx, p, last_job);
    mdc_free(ctx, owned);
    return status;
}

mdc_status mdc_synthesis_write(const mdc_context *ctx, const mdc_synthesis *synthesis,
                               const mdc_restoration *restoration, const mdc_raster *raster) {
    pass p;
    return descend(ctx, synthesis, &p, restoration, raster, inverse_job);
}

mdc_status mdc_synthesis_fit(const mdc_context *ctx, const mdc_synthesis *synthesis,
                             const mdc_raster *original, mdc_restoration *restoration) {
    pass p;
    for (int c = 0; c < 3; c++) restoration->strength[c] = 1;
    MDC_TRY(descend(ctx, synthesis, &p, restoration, original, judge_job));
    for (int c = 0; c < 3; c++) {
        double agreement = 0;
        double energy = 1e-9;
        for (size_t i = 0; i < p.judged; i++) {
            agreement += p.agreement[i][c];
            energy += p.energy[i][c];
        }
        restoration->strength[c] = (float)(agreement / energy);
    }
    return MDC_OK;
}
