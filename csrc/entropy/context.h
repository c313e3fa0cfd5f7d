/* The contexts of one tile, as the encoder and the decoder both see them. A segment knows the hints
 * of earlier layers and what it has coded itself in this tile, and nothing else. */
#ifndef MDC_ENTROPY_CONTEXT_H
#define MDC_ENTROPY_CONTEXT_H

#include "entropy/tiling.h"

enum {
    MDC_ROW = MDC_WIDEST_BLOCK + 16, /* room for a block's row and what vectors read beyond it */
    MDC_KNOWN_MARK = 1 << 30         /* in place of a scale: earlier layers gave a value here */
};

/* A block's values so far, with two rows and columns of zeros around them. */
typedef struct mdc_field {
    int32_t *values;
    uint32_t *around; /* the binomial sums of the magnitudes */
    ptrdiff_t stride;
    bool loaded;
    bool blank; /* all zero, and `values` is not filled in */
    bool summed;
    bool whole; /* this segment has coded all of the block */
    bool empty; /* and found nothing in it */
} mdc_field;

typedef struct mdc_contexts {
    const mdc_model *model;
    const mdc_tiling *tiling;
    const mdc_layer *layer;
    const mdc_hints *hints;
    bool vector;
    mdc_tile tile;
    mdc_field field[MDC_MOST_BLOCKS];
    int32_t *memory;
    uint32_t *scratch;

    /* The block being coded. */
    const mdc_block *block;
    mdc_field *own;
    const mdc_field *parent, *sibling[2], *channel, *first_channel; /* NULL where blank */
    const mdc_field *partner;                                       /* lends a tap to the sign */
    uint64_t step;
    bool hinted;
    int first_row;
    int weight_set;
    int sign_set;
    uint32_t declared;
    uint32_t family;      /* its first table, for even states */
    uint32_t known_table; /* for small known values; large ones are a family further */
    uint32_t known_shift;
    uint32_t large;   /* the least known value that counts as large */
    uint32_t ceiling; /* no scale is higher: the layer before would have seen the value */
    int32_t sign_weights[MDC_WIDEST_BLOCK / MDC_GROUP][MDC_SIGN_TAPS];
    uint32_t above[MDC_ROW];
    uint32_t inherited[MDC_ROW];

    /* The row being coded. */
    const uint16_t *weights;
    uint32_t scale[MDC_ROW]; /* without the western terms */
    uint32_t group_scale[MDC_ROW / MDC_GROUP];
} mdc_contexts;

/* NULL if memory runs out. */
mdc_contexts *mdc_contexts_take(mdc_arena *arena, const mdc_tiling *tiling, const mdc_layer *layer,
                                const mdc_hints *hints);

void mdc_contexts_enter_tile(mdc_contexts *contexts, uint32_t position);

/* Forgets what was coded in the tile, as a new segment must. */
void mdc_contexts_forget(mdc_contexts *contexts);

/* A block with no coded parent or sibling declares its rough magnitude. */
bool mdc_block_declares(const mdc_contexts *contexts, int block);

/* The distribution of the symbol that opens a block: 0 if it is empty, else 1 or its declaration.
 */
uint32_t mdc_block_table(mdc_contexts *contexts, int block);

/* Starts, or starts again, on a block that is not empty. */
void mdc_contexts_enter_block(mdc_contexts *contexts, int block, uint32_t symbol, int first_row);

/* Rows come in order, each once the values of the one before are in the field. */
void mdc_contexts_enter_row(mdc_contexts *contexts, int y);

/* In 256ths of a stored unit. Code 0, an exact layer's, is the step 1 in every subband. */
uint64_t mdc_band_step(uint32_t step_code, const mdc_subband *band);

/* From an earlier step to a later one, in 256ths. */
uint32_t mdc_step_ratio(uint32_t earlier_code, uint32_t later_code, const mdc_subband *band);

/* The slot for a scale, and the low bits of the magnitude that then go raw. */
MDC_INLINE uint32_t mdc_slot(uint32_t scale, uint32_t *shift) {
    const uint32_t class = mdc_scale_class(scale);
    *shift = 0;
    if (__builtin_expect(class < MDC_DIRECT_CLASSES, 1)) return class;
    *shift = (class - MDC_DIRECT_CLASSES) / 4 + 1;
    return MDC_DIRECT_CLASSES + class % 4;
}

/* The distribution, for even states, of a coefficient whose value so far is `known`. */
MDC_INLINE uint32_t mdc_coefficient_table(const mdc_contexts *contexts, uint32_t scale,
                                          int32_t known, uint32_t *shift) {
    if (known) {
        *shift = contexts->known_shift;
        const bool large = (uint32_t)(known < 0 ? -known : known) >= contexts->large;
        return contexts->known_table + large * MDC_SLOTS;
    }
    return contexts->family + mdc_slot(MDC_MIN(scale, contexts->ceiling), shift);
}

#endif
