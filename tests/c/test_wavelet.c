/* The patch-wise wavelets against the whole-plane ones, and against their scalar twins. */
#include <math.h>

#include "check.h"
#include "transform/split.h"
#include "transform/wavelet.h"

typedef struct bench {
    mdc_context ctx;
    mdc_arena arena;
    mdc_planes samples;
    mdc_planes result;
    mdc_pyramid pyramid;
    size_t count;
} bench;

static void set_up(bench *b, uint32_t width, uint32_t height, bool exact) {
    b->ctx = mdc_context_make(NULL, 2, NULL);
    b->arena = mdc_arena_open(&b->ctx);
    b->samples = mdc_planes_take(&b->arena, width, height, 1);
    b->result = mdc_planes_take(&b->arena, width, height, 1);
    b->pyramid = (mdc_pyramid){.width = width,
                               .height = height,
                               .channels = 1,
                               .depth = 8,
                               .exact = exact,
                               .compact = true};
    CHECK(mdc_pyramid_take(&b->arena, &b->pyramid) == MDC_OK);
    b->count = (size_t)width * height;
    for (size_t i = 0; i < b->count; i++) b->samples.data[i] = (float)random_below(256) - 128;
}

static void check_close(const bench *b, float tolerance) {
    for (size_t i = 0; i < b->count; i++)
        CHECK(fabsf(b->samples.data[i] - b->result.data[i]) <= tolerance);
}

static void check_wavelet(const mdc_wavelet *wavelet, mdc_transform reference, bool exact,
                          uint32_t width, uint32_t height) {
    CASE("%u x %u, transform %d, exact %d", width, height, (int)reference, exact);
    bench b;
    set_up(&b, width, height, exact);
    const mdc_raster in = {.planes = b.samples};
    const mdc_raster out = {.planes = b.result};
    const mdc_synthesis synthesis = {.pyramid = &b.pyramid, .wavelet = wavelet};
    const mdc_planes twin = mdc_planes_take(&b.arena, width, height, 1);
    for (int pass = 0; pass < 2; pass++, b.ctx.vector = false) {
        CHECK(mdc_wavelet_forward(&b.ctx, wavelet, &in, &b.pyramid) == MDC_OK);
        CHECK(mdc_synthesis_write(&b.ctx, &synthesis, NULL, &out) == MDC_OK);
        check_close(&b, exact ? 0 : 0.4F);
        if (pass == 0) memcpy(twin.data, b.result.data, b.count * sizeof(float));
        for (size_t i = 0; i < b.count; i++) CHECK(twin.data[i] == b.result.data[i]);
    }
    if (reference) {
        mdc_pyramid_to_planes(false, &b.pyramid, &b.result);
        CHECK(mdc_split_levels(&b.ctx, reference, exact, &b.samples, false) == MDC_OK);
        check_close(&b, 0.07F);
    }
    mdc_arena_close(&b.arena);
}

int main(void) {
    /* Every short side, and sides just around the edges of the patches. */
    static const uint32_t sides[] = {1,  2,   3,   4,   5,   6,   7,   8,  9,
                                     13, 127, 129, 130, 131, 249, 250, 251};
    for (size_t i = 0; i < MDC_COUNT(sides); i++) {
        for (size_t j = i % 3; j < MDC_COUNT(sides); j += 3) {
            check_wavelet(&mdc_cdf97, MDC_TRANSFORM_CDF97, false, sides[i], sides[j]);
            check_wavelet(&mdc_cdf53, MDC_TRANSFORM_CDF53, false, sides[j], sides[i]);
            check_wavelet(&mdc_interpolating137, MDC_TRANSFORM_AUTO, true, sides[i], sides[j]);
        }
    }
    return 0;
}
