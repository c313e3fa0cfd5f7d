#include "transform/lifting.h"

#include <math.h>

#include "base/cpu.h"

/* `other` points at the neighbour that comes before x[0]. `sign` is -1 to undo the stage. */
MDC_KERNEL(run_stage,
           (float *restrict x, const float *restrict other, size_t n, ptrdiff_t pitch,
            mdc_lifting_stage stage, bool exact, float sign),
           (x, other, n, pitch, stage, exact, sign)) {
    const float *after = other + pitch;
    if (!exact && stage.far == 0) {
        const float weight = sign * stage.near;
#pragma GCC unroll 4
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
