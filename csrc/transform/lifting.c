#include "transform/lifting.h"

#include <math.h>

#include "base/vector.h"

/* `other` points at the neighbour that comes before x[0]. `sign` is -1 to undo the stage. */
MDC_KERNEL(run_stage,
           (float *restrict x, const float *restrict other, size_t n, ptrdiff_t pitch,
            mdc_lifting_stage stage, bool exact, float sign),
           (x, other, n, pitch, stage, exact, sign)) {
    const float *after = other + pitch;
    if (!exact && stage.far == 0) {
        const float weight = sign * stage.near;

        for (size_t i = 0; i < n; i++) x[i] += weight * (other[i] + after[i]);
        return;
    }
    const float *far_before = other - pitch;
    const float *far_after = after + pitch;
    for (size_t i = 0; i < n; i++) {
        const float sum =
            stage.near * (other[i] + after[i]) + stage.far * (far_before[i] + far_after[i]);
        x[i] += sign * (exact ? floorf(sum + 0.5F) : sum);
    }
}

void mdc_wavelet_lift(bool vector, const mdc_wavelet *wavelet, int stage, bool exact, bool inverse,
                      float *even, float *odd, size_t count, ptrdiff_t pitch) {
    run_stage(vector, stage % 2 ? even : odd, stage % 2 ? odd - pitch : even, count, pitch,
              wavelet->stage[stage], exact, inverse ? -1 : 1);
}

/* Both directions have one form: a[i] += w0 * (b[i-1] + b[i]), then b[i-1] += w1 * (a[i-1] + a[i]),
 * and the same again one place further back. */
static void order_weights(const mdc_wavelet *wavelet, bool inverse, float w[4]) {
    for (int i = 0; i < 4; i++)
        w[i] = inverse ? -wavelet->stage[3 - i].near : wavelet->stage[i].near;
}

#define ONE_BACK(i, lanes) ((i) + (lanes) - 1)
#define DELAYED(before, now) MDC_SHUFFLE(before, now, ONE_BACK, MDC_VECTOR_LANES)

MDC_VECTOR void mdc_wavelet_lift_along(const mdc_wavelet *wavelet, bool inverse, float *even,
                                       float *odd, size_t count) {
    float w[4];
    order_weights(wavelet, inverse, w);
    float *a = inverse ? even : odd;
    float *b = inverse ? odd : even + 1;
    mdc_floats old_a1 = {0};
    mdc_floats old_b1 = {0};
    mdc_floats old_a2 = {0};
    for (const float *end = a + count; a < end; a += MDC_VECTOR_LANES, b += MDC_VECTOR_LANES) {
        const mdc_floats b0 = MDC_FLOATS_AT(b - 1);
        const mdc_floats a1 = MDC_FLOATS_AT(a) + w[0] * (b0 + MDC_FLOATS_AT(b));
        const mdc_floats a1_back = DELAYED(old_a1, a1);
        const mdc_floats b1 = b0 + w[1] * (a1_back + a1);
        const mdc_floats b1_back = DELAYED(old_b1, b1);
        const mdc_floats a2 = a1_back + w[2] * (b1_back + b1);
        MDC_FLOATS_AT(a - 1) = a2;
        MDC_FLOATS_AT(b - 2) = b1_back + w[3] * (DELAYED(old_a2, a2) + a2);
        old_a1 = a1;
        old_b1 = b1;
        old_a2 = a2;
    }
}

MDC_VECTOR void mdc_wavelet_lift_down(const mdc_wavelet *wavelet, bool inverse, float *even,
                                      float *odd, size_t rows, ptrdiff_t pitch) {
    float w[4];
    order_weights(wavelet, inverse, w);
    for (ptrdiff_t x = 0; x < pitch; x += MDC_VECTOR_LANES) {
        float *a = (inverse ? even : odd) + x;
        float *b = (inverse ? odd : even + pitch) + x;
        mdc_floats b0 = MDC_FLOATS_AT(b - pitch);
        mdc_floats a1 = MDC_FLOATS_AT(a - pitch);
        mdc_floats b1 = MDC_FLOATS_AT(b - 2 * pitch);
        mdc_floats a2 = MDC_FLOATS_AT(a - 2 * pitch);
        for (size_t row = 0; row < rows; row++, a += pitch, b += pitch) {
            const mdc_floats new_b0 = MDC_FLOATS_AT(b);
            const mdc_floats new_a1 = MDC_FLOATS_AT(a) + w[0] * (b0 + new_b0);
            const mdc_floats new_b1 = b0 + w[1] * (a1 + new_a1);
            const mdc_floats new_a2 = a1 + w[2] * (b1 + new_b1);
            MDC_FLOATS_AT(a - pitch) = new_a2;
            MDC_FLOATS_AT(b - 2 * pitch) = b1 + w[3] * (a2 + new_a2);
            b0 = new_b0;
            a1 = new_a1;
            b1 = new_b1;
            a2 = new_a2;
        }
        MDC_FLOATS_AT(a - pitch) = a1;
        MDC_FLOATS_AT(b - 2 * pitch) = b1;
    }
}
