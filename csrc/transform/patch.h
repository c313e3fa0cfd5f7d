/* A rectangle of one level's samples and a margin around it, held as its four polyphase
 * components. Lifting turns phases 0 to 3 into the subbands LL, HL, LH and HH in place. */
#ifndef MDC_TRANSFORM_PATCH_H
#define MDC_TRANSFORM_PATCH_H

#include "transform/wavelet.h"

/* How a level is cut into patches. Lengths are in cells of 2x2 samples unless they say otherwise.
 */
typedef struct mdc_patching {
    uint32_t samples_wide;
    uint32_t samples_high;
    int channels;
    int margin;
    size_t width; /* of a patch, without the margin */
    size_t height;
    size_t columns;
    size_t count;
    size_t stride; /* of the widest */
    size_t floats; /* the memory that a patch needs */
} mdc_patching;

typedef struct mdc_patch {
    const mdc_patching *patching;
    bool vector;
    size_t x; /* its first cell inside the margin */
    size_t y;
    size_t width;
    size_t height;
    size_t rows; /* with the margin */
    size_t stride;
    float *phase[MDC_MAX_CHANNELS][4];
    float *spare;                  /* one more, as scratch */
    float *line[MDC_MAX_CHANNELS]; /* a row of samples, as scratch */
} mdc_patch;

mdc_patching mdc_patching_make(uint32_t samples_wide, uint32_t samples_high, int channels,
                               int margin);

/* `memory` holds patching->floats values. */
mdc_patch mdc_patch_at(const mdc_patching *patching, bool vector, size_t index, float *memory);

/* Reading fills the margin too, mirroring at the picture's edges. Writing leaves it out. */
void mdc_patch_read_samples(const mdc_patch *patch, const mdc_raster *raster);
void mdc_patch_write_samples(const mdc_patch *patch, const mdc_raster *raster);

/* Transforms one channel of the patch into `level` of the pyramid and the plane `low`, or back. */
void mdc_patch_analyse(const mdc_patch *patch, const mdc_wavelet *wavelet, int channel,
                       const mdc_pyramid *pyramid, int level, const mdc_planes *low);
void mdc_patch_synthesise(const mdc_patch *patch, const mdc_wavelet *wavelet, int channel,
                          const mdc_pyramid *pyramid, int level, const mdc_planes *low);

#endif
