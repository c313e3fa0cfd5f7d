/* What the layered scheme shows until its root is repaired: the mean colour, and the broad light
 * and shade. Each description carries a few of the lowest cosines of the brightness. They are
 * orthogonal, so each one that arrives helps, whichever others have. */
#ifndef MDC_SCHEME_SKETCH_H
#define MDC_SCHEME_SKETCH_H

#include "transform/colour.h"

enum { MDC_SKETCH_WAVES = 60, MDC_MOST_SKETCH_BYTES = 2 };

typedef struct mdc_sketch {
    uint8_t colour;
    uint8_t code[MDC_SKETCH_WAVES]; /* four bits each, and 0 for a wave that is not known */
} mdc_sketch;

/* For descriptions that carry `size` bytes of waves. */
mdc_sketch mdc_sketch_make(const mdc_image *image, const mdc_colour *colour, size_t size);

/* The waves of the description with this index. */
void mdc_sketch_write(const mdc_sketch *sketch, uint32_t index, uint8_t *bytes, size_t size);
void mdc_sketch_read(mdc_sketch *sketch, uint32_t index, const uint8_t *bytes, size_t size);

void mdc_sketch_paint(const mdc_sketch *sketch, const mdc_image *image);

#endif
