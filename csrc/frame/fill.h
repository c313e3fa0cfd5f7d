/* Smooth filling of gaps of any size, and the first guess at a picture that is built on it. */
#ifndef MDC_FRAME_FILL_H
#define MDC_FRAME_FILL_H

#include "frame/solve.h"

/* Replaces the values whose `known` is 0, and keeps those where it is 1. If the plane is `centred`
 * on a mean of zero, it fades to that far from everything known. */
mdc_status mdc_fill(const mdc_context *ctx, float *values, const float *known, size_t width,
                    size_t height, bool centred);

/* One plane from the local means that the received samples imply, with its gaps filled. Pixels that
 * a direct bank delivered are taken as they are. */
mdc_status mdc_first_guess(const mdc_context *ctx, const mdc_expansion *expansion, int plane,
                           float *x);

#endif
