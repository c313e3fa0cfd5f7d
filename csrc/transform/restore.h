/* The decoder's restoration filters, which take quantisation noise out of the synthesised picture.
 */
#ifndef MDC_TRANSFORM_RESTORE_H
#define MDC_TRANSFORM_RESTORE_H

#include "base/context.h"

typedef enum mdc_restorer { MDC_RESTORE_NONE, MDC_RESTORE_LIGHT, MDC_RESTORE_DEEP } mdc_restorer;

/* A patch of the picture in its principal components, without alpha, on the scale of 8-bit samples.
 * It is held as cells of 2x2 pixels: phase[c][2 * dy + dx][y * stride + x] is channel c at column
 * 2x + dx and row 2y + dy. */
typedef struct mdc_phases {
    float *phase[3][4];
    int channels; /* 1 or 3 */
    int width;    /* in cells, as is the height */
    int height;
    size_t stride; /* a multiple of 8; 16 floats past the end of each phase may be read */
} mdc_phases;

/* The cells along each edge of a patch that the filter reads but does not restore. */
int mdc_restore_margin(mdc_restorer restorer);

/* The scratch bytes for a patch of up to `height` rows of cells. */
size_t mdc_restore_scratch(mdc_restorer restorer, size_t stride, int height);

/* Filters in place; the margin is left undefined. `step` is the quantiser's, and measures the
 * noise. Channel c gets strength[c] times the correction. A cell's result does not depend on where
 * the patch was cut. */
void mdc_restore(const mdc_context *ctx, mdc_restorer restorer, const mdc_phases *patch, float step,
                 const float strength[3], void *scratch);

#endif
