/* The logarithm of a weight is the sum of log w(i ^ j) over the known j: a dyadic convolution. It
 * is summed directly, or by the Walsh-Hadamard transform where that takes fewer steps. */
#include "packet/erasure_weights.h"

#include "base/memory.h"
#include "packet/field.h"

/* In wrapping arithmetic, which is exact here: the results of a convolution stay below 2^48. */
static void walsh_hadamard(uint64_t *x, size_t n) {
    for (size_t half = 1; half < n; half *= 2) {
        for (size_t start = 0; start < n; start += 2 * half) {
            for (size_t i = start; i < start + half; i++) {
                const uint64_t a = x[i], b = x[i + half];
                x[i] = a + b;
                x[i + half] = a - b;
            }
        }
    }
}

static mdc_status logs_by_transform(const mdc_context *ctx, const uint16_t *indices, uint32_t known,
                                    uint32_t count, int bits, uint16_t *logs) {
    const mdc_field *f = mdc_field_tables();
    const uint32_t n = 1U << bits;
    uint64_t *sums = mdc_alloc(ctx, n, 2 * sizeof *sums);
    if (!sums) return MDC_ERROR_MEMORY;
    uint64_t *is_known = sums + n;
    for (uint32_t i = 0; i < n; i++) {
        sums[i] = mdc_field_point_log(f, i);
        is_known[i] = 0;
    }
    for (uint32_t j = 0; j < known; j++) is_known[indices[j]] = 1;
    walsh_hadamard(sums, n);
    walsh_hadamard(is_known, n);
    for (uint32_t i = 0; i < n; i++) sums[i] *= is_known[i];
    walsh_hadamard(sums, n);
    for (uint32_t i = 0; i < count; i++)
        logs[i] = (uint16_t)((sums[indices[i]] >> bits) % MDC_FIELD_ORDER);
    mdc_free(ctx, sums);
    return MDC_OK;
}

mdc_status mdc_erasure_weights(const mdc_context *ctx, const uint16_t *indices, uint32_t known,
                               uint32_t count, int bits, uint16_t *weights) {
    const mdc_field *f = mdc_field_tables();
    if ((uint64_t)known * count > (uint64_t)(bits + 2) << bits) {
        MDC_TRY(logs_by_transform(ctx, indices, known, count, bits, weights));
    } else {
        for (uint32_t i = 0; i < count; i++) {
            uint32_t sum = 0;
            for (uint32_t j = 0; j < known; j++)
                sum += mdc_field_point_log(f, indices[i] ^ indices[j]);
            weights[i] = (uint16_t)(sum % MDC_FIELD_ORDER);
        }
    }
    for (uint32_t i = 0; i < count; i++)
        weights[i] =
            (uint16_t)mdc_field_exp(f, i < known ? MDC_FIELD_ORDER - weights[i] : weights[i]);
    return MDC_OK;
}
