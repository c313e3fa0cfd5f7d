/* Adaptive bases for the codec: the search, the tree's description and the transform. */
#ifndef MDC_TRANSFORM_BASIS_H
#define MDC_TRANSFORM_BASIS_H

#include "base/planes.h"

/* Finds the best basis of the family for a quantiser of the given step, and replaces the samples
 * by its coefficients, at orthonormal scale and laid out as near to the Mallat layout as the tree
 * allows. `tree` is its description, in the arena. Any transform but the median will do. */
mdc_status mdc_basis_forward(mdc_arena *arena, mdc_transform transform, mdc_basis basis, float step,
                             const mdc_planes *planes, mdc_bytes *tree);

/* MDC_ERROR_DAMAGED if `tree` describes no basis. */
mdc_status mdc_basis_inverse(const mdc_context *ctx, mdc_transform transform, mdc_basis basis,
                             mdc_bytes tree, const mdc_planes *planes);

#endif
