#include "entropy/model.h"

#include <pthread.h>

static mdc_model model;

/* The cost of a symbol of this frequency, never too low. */
static uint32_t cost_of(uint32_t frequency) {
    /* log2 of the mantissa, by the series of the inverse hyperbolic tangent, which is never high */
    const int octave = 31 - __builtin_clz(frequency);
    const double mantissa = (double)frequency / (double)(1U << octave);
    const double t = (mantissa - 1) / (mantissa + 1);
    const double s = t * t;
    const double fraction =
        2.88539008 * t * (1 + s * (1.0 / 3 + s * (0.2 + s * (1.0 / 7 + s / 9))));
    return (uint32_t)((MDC_PROBABILITY_BITS - octave - fraction) * MDC_BIT) + 1;
}

static void derive(void) {
    for (int t = 0; t < MDC_TABLES; t++) {
        const uint16_t *cumulative = mdc_tables[t].cumulative;
        for (int s = 0; s < MDC_SYMBOLS; s++) {
            const uint32_t frequency = (uint32_t)(cumulative[s + 1] - cumulative[s]);
            model.cost[t][s] = frequency ? cost_of(frequency) : 0;
        }
    }
    for (int t = 0; t < MDC_FIRST_BLOCK_TABLE; t++) {
        model.zero_frequency[t] =
            t % MDC_SLOTS < MDC_DIRECT_CLASSES ? mdc_tables[t].cumulative[1] : 0;
        model.zero_cost[t] = model.cost[t][0];
        model.agreement_cost[t][0] = cost_of(mdc_tables[t].agree);
        model.agreement_cost[t][1] = cost_of(MDC_CERTAIN - mdc_tables[t].agree);
    }
    uint64_t odds = 69763; /* e^(1/16), times 65,536 */
    for (int i = 0; i < MDC_SIGN_ODDS / 2; i++) {
        const uint16_t chance = (uint16_t)(odds * MDC_CERTAIN / (odds + 65536));
        model.positive[MDC_SIGN_ODDS / 2 + i] = chance;
        model.positive[MDC_SIGN_ODDS / 2 - 1 - i] = (uint16_t)(MDC_CERTAIN - chance);
        odds = odds * 74262 >> 16; /* e^(1/8) */
    }
    for (int i = 0; i < MDC_SIGN_ODDS; i++) model.sign_cost[i] = cost_of(model.positive[i]);
    for (int s = 0; s < MDC_STATES; s++) {
        model.next[s][0] = (uint8_t)(s >> 1 ^ (s & 1 ? MDC_STATE_FEEDBACK : 0));
        model.next[s][1] = model.next[s][0] ^ MDC_PARITY_FEEDBACK;
        model.after_zeros[0][s] = (uint8_t)s;
    }
    for (int n = 1; n < MDC_STATE_PERIOD; n++)
        for (int s = 0; s < MDC_STATES; s++)
            model.after_zeros[n][s] = model.next[model.after_zeros[n - 1][s]][0];
}

const mdc_model *mdc_model_get(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    (void)pthread_once(&once, derive);
    return &model;
}
