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
    bool coarse; /* the low bands on the way are restored too, as pays at low rates */
} mdc_restoration;

mdc_status mdc_wavelet_forward(const mdc_context *ctx, const mdc_wavelet *wavelet,
                               const mdc_raster *raster, const mdc_pyramid *pyramid);

/* A picture on its way out: a pyramid and its wavelet, or, with no wavelet, the planes that another
 * transform made of the pyramid. */
typedef struct mdc_synthesis {
    const mdc_pyramid *pyramid;
    const mdc_wavelet *wavelet;
    mdc_planes planes;
} mdc_synthesis;

/* `restoration` may be NULL. */
mdc_status mdc_synthesis_write(const mdc_context *ctx, const mdc_synthesis *synthesis,
                               const mdc_restoration *restoration, const mdc_raster *raster);

/* Sets the strengths that bring the picture closest to `original`, judged on a sample. */
mdc_status mdc_synthesis_fit(const mdc_context *ctx, const mdc_synthesis *synthesis,
                             const mdc_raster *original, mdc_restoration *restoration);

#endif
