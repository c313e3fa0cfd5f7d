/* Arithmetic on rows of field elements, for the erasure code.
 *
 * A row is made of units: MDC_LANES low bytes, then the high bytes of the same elements. A factor
 * from the subfield acts on each byte alone, and with such factors a row may end in half a unit. */
#ifndef MDC_PACKET_ERASURE_ROWS_H
#define MDC_PACKET_ERASURE_ROWS_H

#include "base/context.h"
#include "packet/field.h"

#define MDC_LANES ((size_t)32)

typedef void mdc_row_kernel(const mdc_field *f, uint8_t *x, uint8_t *y, size_t size, uint32_t c);

typedef struct mdc_row_kernels {
    mdc_row_kernel *scale;      /* x = c y; the two may be the same row */
    mdc_row_kernel *accumulate; /* x += c y */
    mdc_row_kernel *forward;    /* x += c y, then y += x */
    mdc_row_kernel *inverse;    /* y += x, then x += c y */
} mdc_row_kernels;

const mdc_row_kernels *mdc_erasure_kernels(bool vector);

#endif
