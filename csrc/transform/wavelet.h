/* The dyadic lifting wavelets, worked patch by patch so that the data stays in cache and no full
 * plane of floats is ever held. */
#ifndef MDC_TRANSFORM_WAVELET_H
#define MDC_TRANSFORM_WAVELET_H

#include "base/pyramid.h"
#include "transform/colour.h"
#include "transform/lifting.h"
#include "transform/restore.h"

/* Where samples come from or go to: an image through its colour transform, or else planes. */
typedef struct mdc_raster {
    const mdc_image *image;
    const mdc_colour *colour;
    mdc_planes planes;
} mdc_raster;

typedef struct mdc_restoration {
    mdc_restorer restorer;
    float step; /* on the scale of the samples */
    float strength[3];
} mdc_restoration;

mdc_status mdc_wavelet_forward(const mdc_context *ctx, const mdc_wavelet *wavelet,
                               const mdc_raster *raster, const mdc_pyramid *pyramid);

mdc_status mdc_wavelet_inverse(const mdc_context *ctx, const mdc_wavelet *wavelet,
                               const mdc_pyramid *pyramid, const mdc_restoration *restoration,
                               const mdc_raster *raster);

/* Sets the strengths that bring the pyramid's picture closest to `original`, judged on a sample. */
mdc_status mdc_wavelet_fit_restoration(const mdc_context *ctx, const mdc_wavelet *wavelet,
                                       const mdc_pyramid *pyramid, const mdc_raster *original,
                                       mdc_restoration *restoration);

#endif
