/* The kernels that work on rows of 16-bit integers. rows_fixed.h and rows_restore.h are their one
 * source, which rows_scalar.c and rows_vector.c each compile.
 *
 * A kernel rounds its count up to whole runs, so rows need room to be read and written that far. */
#ifndef MDC_TRANSFORM_ROWS_H
#define MDC_TRANSFORM_ROWS_H

#include "base/context.h"

enum { MDC_RUN = 16, MDC_LIFTING_STATE = 4 };

static inline size_t mdc_whole_runs(size_t count) { return MDC_CEIL_DIV(count, MDC_RUN) * MDC_RUN; }

/* A factor under 1, for the kernels to multiply by. */
static inline int16_t mdc_fraction(float factor) {
    const float scaled = factor * 32768;
    return (int16_t)MDC_CLAMP(scaled + (scaled < 0 ? -0.5F : 0.5F), -INT16_MAX, INT16_MAX);
}

/* A row's even and odd samples, or its low and high bands. */
typedef struct mdc_halves {
    int16_t *even;
    int16_t *odd;
} mdc_halves;

/* What a row of restoration is worked from: each channel's HL, LH, HH and low band, and the low
 * band's next row. */
enum { MDC_LOW = 3, MDC_LOW_BELOW, MDC_SEEN };

/* Factors for the bands' units, which docs/format/restoration.md defines. */
typedef struct mdc_restore_factors {
    int16_t sensitivity[3][4]; /* by channel and band */
    int16_t zero[3];           /* by band, as are the rest: smaller values count as 0 */
    int16_t large[3];
    int16_t detail[3];
    int16_t own[3][3];    /* by channel and band */
    int16_t guided[3][3]; /* likewise, but for luma */
} mdc_restore_factors;

typedef struct mdc_restore_row {
    const mdc_restore_factors *factors;
    const int16_t *seen[3][MDC_SEEN];
    bool colour;
    size_t count;
    size_t pitch; /* between the planes of features, moments, sums and corrections */
} mdc_restore_row;

typedef struct mdc_rows {
    /* The 9/7's four stages, or their inverse. Forward, they take even[i] and odd[i - 1]; back,
     * even[i] and odd[i]. Either way they give pair i - 2, once four pairs have gone before.
     * Along a row i is the column. Down the columns a call is one i, and `state` holds
     * MDC_LIFTING_STATE rows between calls. */
    void (*lift_along)(bool inverse, mdc_halves in, size_t count, mdc_halves out);
    void (*lift_down)(bool inverse, mdc_halves in, size_t count, int16_t *state, mdc_halves out);

    /* Between one row of bytes for each channel, and its halves in 16ths about 128. `axes` mixes
     * the first three, and is NULL for grey. */
    void (*from_bytes)(const int16_t *axes, uint8_t *const bytes[], size_t count,
                       const mdc_halves out[]);
    void (*to_bytes)(const int16_t *axes, const mdc_halves in[], size_t count,
                     uint8_t *const bytes[]);

    /* Seven planes of byte pairs, and three of moments. */
    void (*features)(const mdc_restore_row *row, uint16_t *planes, int16_t *moments);
    /* Nine planes, by channel and band. */
    void (*corrections)(const mdc_restore_row *row, const uint16_t *sums, const uint16_t *slopes,
                        int16_t *out);
} mdc_rows;

extern const mdc_rows mdc_scalar_rows;
extern const mdc_rows mdc_vector_rows;

static inline const mdc_rows *mdc_rows_for(bool vector) {
    return vector ? &mdc_vector_rows : &mdc_scalar_rows;
}

#endif
