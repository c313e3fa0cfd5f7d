/* The weights of Lagrange's formula, for the erasure code. */
#ifndef MDC_PACKET_ERASURE_WEIGHTS_H
#define MDC_PACKET_ERASURE_WEIGHTS_H

#include "base/context.h"

/* The first `known` of the `count` indices are those of the known chunks. For every index i, the
 * product of w(i) + w(j) over the known j other than i is its weight; a known one gets the inverse
 * of that. All indices are below 2^bits. */
mdc_status mdc_erasure_weights(const mdc_context *ctx, const uint16_t *indices, uint32_t known,
                               uint32_t count, int bits, uint16_t *weights);

#endif
