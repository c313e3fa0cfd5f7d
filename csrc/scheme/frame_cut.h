/* Cuts a way into rectangles that cost about the same to code, so that pieces of equal bytes have
 * about equal quality. */
#ifndef MDC_SCHEME_FRAME_CUT_H
#define MDC_SCHEME_FRAME_CUT_H

#include "scheme/frame_pieces.h"

typedef struct mdc_costs {
    double *sums; /* [down + 1][across + 1]: the cost of all cells above and to the left */
    size_t pitch;
} mdc_costs;

/* Estimates each cell's cost when the planes get `bits` in all, or 0 for exact coding. On failure
 * the arena says so. */
mdc_costs mdc_costs_take(mdc_arena *arena, const mdc_preface *preface, const mdc_planes *planes,
                         double bits);

/* Writes `count` rectangles, at most one a cell, with neighbours near each other in the list. */
void mdc_cut(const mdc_costs *costs, mdc_rectangle cells, uint32_t count, mdc_rectangle *pieces);

#endif
