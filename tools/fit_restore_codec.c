/* Gives fit_restore.py what the restoration filters are given: the codec's unfiltered output. */
#include "scheme/still.h"

/* Replaces the planes by their decoding from `size` bytes. Returns the step, or 0 on failure. */
float mdc_fit_code(float *samples, uint32_t side, int channels, size_t size) {
    const mdc_context ctx = mdc_context_make(NULL, 1, NULL);
    const mdc_still still = {.planes = {samples, side, side, channels}, .depth = 8};
    const mdc_tools tools = {MDC_TRANSFORM_CDF97, MDC_BASIS_WAVELET, MDC_EFFORT_DEFAULT, false};
    mdc_arena arena = mdc_arena_open(&ctx);
    mdc_bytes bytes;
    float step = 0;
    mdc_status status = mdc_still_encode(&arena, &still, &tools, size, &bytes);
    if (status == MDC_OK) status = mdc_still_decode(&ctx, bytes, &still, &step);
    mdc_arena_close(&arena);
    return status == MDC_OK ? step : 0;
}
