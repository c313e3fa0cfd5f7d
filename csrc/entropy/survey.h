/* A quick forecast of rate and distortion at any step, from the energy of each 4x4 cell. */
#ifndef MDC_ENTROPY_SURVEY_H
#define MDC_ENTROPY_SURVEY_H

#include "entropy/tiling.h"

enum { MDC_ENERGY_CLASSES = 256, MDC_CURVE_POINTS = 128 };

typedef struct mdc_survey {
    uint8_t *cells[MDC_MAX_CHANNELS][MDC_MAX_LEVELS + 1][3]; /* energy, four classes an octave */
    double histogram[MDC_ENERGY_CLASSES];
    uint32_t fine_histogram[MDC_MOST_SKIPPED_LEVELS][MDC_ENERGY_CLASSES]; /* of single levels */
} mdc_survey;

mdc_status mdc_survey_take(mdc_arena *arena, const mdc_pyramid *pyramid, mdc_survey *survey);

/* Point i is for a dead-zone quantiser with a step of 2^(i / 4) stored units. Distortion is the
 * sum of squared errors in those units. */
typedef struct mdc_curve {
    double bits[MDC_CURVE_POINTS];
    double distortion[MDC_CURVE_POINTS];
} mdc_curve;

void mdc_survey_curve(const mdc_survey *survey, mdc_curve *curve);

/* Between bits and the fractional point of the curve that spends them. */
double mdc_curve_point(const mdc_curve *curve, double bits);
double mdc_curve_bits(const mdc_curve *curve, double point);

/* The squared error that is left after so many bits. */
double mdc_curve_distortion(const mdc_curve *curve, double bits);

/* The bits of a cell in each class at a point of the curve, and their sum over a block. */
void mdc_cell_bits(double point, float bits[MDC_ENERGY_CLASSES]);
float mdc_block_bits(const mdc_survey *survey, const mdc_block *block,
                     const float bits[MDC_ENERGY_CLASSES]);

/* An upper bound on the magnitudes in a block, in stored units. */
float mdc_block_peak(const mdc_survey *survey, const mdc_block *block);

#endif
